//! Programs written against the two releases, which must keep compiling and working. They name every
//! public item at its released path. Never adapt them to a change in the crate.

#![allow(deprecated)]

use std::borrow::Cow;
use std::cmp::Ordering;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use minsubset::storage::{Csr, Matrix, Rows, Values};
use minsubset::{
    Budget, Dataset, Error, MAX_MAGNITUDE, MAX_ROWS, Metric, Options, Places, Points, Result, Stat,
    Stop, Subset,
};

/// Three rows of label 0 and two of label 1, on two parallel lines.
const COORDS: [f64; 10] = [0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 5.0, 9.0, 6.0, 9.0];
const LABELS: [u32; 5] = [0, 0, 0, 1, 1];

fn dataset() -> Dataset<'static> {
    Dataset::new(&COORDS, 2, &LABELS).unwrap()
}

fn dense(values: &[f64], dims: usize) -> Rows<'_> {
    Rows::Dense(Matrix::new("X", Values::F64(values.into()), dims).unwrap())
}

#[test]
fn datasets_points_and_places() -> Result<()> {
    fn is_plain<T: Copy + std::fmt::Debug + Send + Sync + UnwindSafe>(_: T) {}
    let data = dataset();
    is_plain(data);
    assert_eq!((data.len(), data.dims(), data.classes()), (5, 2, 2));
    assert_eq!((data.row(3), data.labels()), (&[5.0, 9.0][..], &LABELS[..]));
    let points: Points<'static> = data.points();
    assert_eq!(
        (points.len(), points.dims(), points.is_empty()),
        (5, 2, false)
    );
    assert_eq!(points.coords(), COORDS);
    assert_eq!(points.as_arrays::<2>().unwrap()[1], points.row(1));
    assert_eq!((MAX_MAGNITUDE, MAX_ROWS), (1e100, (1 << 31) - 1));

    let places: minsubset::space::Places = Places::new(Points::new("X", &[1.0, 2.0, 1.0], 1)?);
    assert_eq!(places.shared(), [vec![0, 2]]);
    assert_eq!(
        (places.firsts(), places.first_of_each()),
        (vec![0, 1], vec![0, 1, 0])
    );
    assert_eq!(
        places.reject_conflicts(&[0, 0, 1]),
        Err(Error::Conflict(0, 2))
    );
    Ok(())
}

#[test]
fn budgets_and_stops() {
    let budget = Budget::new(Some(Duration::ZERO));
    assert_eq!(
        (budget.check(), budget.check_cancelled()),
        (Err(Error::TimedOut), Ok(()))
    );
    assert_eq!(
        (budget.remaining(), budget.progress()),
        (Some(Duration::ZERO), None)
    );
    let child = budget.child(None);
    budget.cancel();
    assert_eq!(child.check(), Err(Error::Cancelled));
    assert!(child.elapsed() <= budget.elapsed());

    let stop = Stop::new(None);
    let child = stop.child(Some(Duration::MAX));
    assert!(child.is_timed() && stop.remaining().is_none() && stop.check().is_ok());
    assert!(child.elapsed() <= stop.elapsed());
    stop.cancel();
    assert_eq!(child.check_cancelled(), Budget::from(stop).check());
}

#[test]
fn errors_keep_their_variants() {
    use minsubset::solvers::{collinear, one_red};
    let is_invalid = |error: Error| match error {
        Error::Invalid(text) => !String::is_empty(&text),
        Error::Exhausted(_) | Error::Conflict(_, _) | Error::TimedOut | Error::Cancelled => false,
        _ => false,
    };
    let (budget, mut options) = (Budget::default(), Options::default());
    options.max_size = Some(1);
    let errors = [
        Dataset::new(&[f64::NAN], 1, &[0]).err(),
        Dataset::new(&[0.0], 1, &[1]).err(),
        Dataset::new(&[], 1, &[]).err(),
        collinear::solve(&dataset(), &budget).err(),
        one_red::solve(&dataset(), &budget).err(),
        minsubset::condense(&dataset(), &options, &budget).err(),
        minsubset::violations(&dataset(), &[5], Metric::Euclidean, &budget).err(),
        minsubset::space::Distance::Haversine
            .open(dense(&COORDS, 2))
            .err(),
    ];
    assert!(
        errors
            .into_iter()
            .all(|error| error.is_some_and(is_invalid))
    );

    let conflict = Dataset::new(&[1.0, 1.0], 1, &[0, 1]).unwrap();
    let found = minsubset::minimum_consistent_subset(&conflict, &budget);
    assert!(matches!(found, Err(Error::Conflict(0, 1))));
    budget.cancel();
    let found = minsubset::condense(&dataset(), &Options::default(), &budget);
    assert!(matches!(found, Err(Error::Cancelled)));
    let own: Box<dyn std::error::Error> = Box::new(Error::Exhausted("own".into()));
    assert_eq!(own.to_string(), "own");
}

#[test]
fn condensing_and_checking() -> Result<()> {
    use minsubset::condense::{Condenser, MAX_NEIGHBORS, OnConflict};
    use minsubset::{condense, is_consistent, violations};
    let (data, budget) = (dataset(), Budget::default());
    let mut options = minsubset::condense::Options::default();
    (options.effort, options.neighbors, options.weighted) = (0.5, 1, false);
    (options.edit, options.max_size, options.seed) = (None, Some(MAX_NEIGHBORS), 1);
    (options.keep, options.init) = (Vec::new(), vec![0]);
    (options.metric, options.on_conflict) = (Metric::Manhattan, OnConflict::Raise);

    let Subset {
        indices,
        lower_bound,
        optimal,
        method,
        ignored,
        stats,
        ..
    } = condense(&data, &options, &budget)?;
    assert_eq!((indices.len(), lower_bound, optimal), (2, 2, true));
    assert!(!method.is_empty() && ignored.is_empty());
    assert_eq!(
        (&stats["edited"], &stats["late"]),
        (&Stat::Count(0), &Stat::Flag(false))
    );
    assert!(matches!(stats["history"], Stat::Table(3, _)));
    assert_ne!(Stat::Number(1.0), Stat::Rows(vec![1]));
    assert!(is_consistent(&data, &indices, options.metric, &budget)?);
    assert_eq!(violations(&data, &[0], Metric::default(), &budget)?, [3, 4]);

    fn is_owned<T: Send + Sync + UnwindSafe + RefUnwindSafe + 'static>(_: &T) {}
    let mut condenser = Condenser::new(&data, &options, &budget)?;
    is_owned(&condenser);
    assert!(condenser.covers_all_rows() && condenser.has_time(&budget));
    condenser.improve(&budget)?;
    condenser.widen_margins(&budget)?;
    condenser.adopt(&[1, 4], &budget)?;
    assert!(condenser.effort() > 0.0);
    assert_eq!((condenser.size(), condenser.lower_bound()), (2, 2));
    assert_eq!(condenser.indices(), [1, 4]);
    assert!(condenser.into_subset("own", 0).optimal);
    Ok(())
}

#[test]
fn the_metric_option_chooses_the_distance() -> Result<()> {
    let parallel = Dataset::new(&[1.0, 1.0, 2.0, 2.0], 2, &[0, 1])?;
    let mut options = Options::default();
    options.metric = Metric::Cosine;
    assert_eq!(
        minsubset::condense(&parallel, &options, &Budget::default())?.ignored,
        [1]
    );
    Ok(())
}

#[test]
fn solvers() -> Result<()> {
    use minsubset::solvers::boundary::{self, Surface};
    use minsubset::solvers::{
        bichromatic_lines, collinear, one_red, separator, size_two, two_lines,
    };
    use minsubset::space::OnConflict;
    type Solver = fn(&Dataset<'_>, &Budget) -> Result<Subset>;
    let (data, budget) = (dataset(), &Budget::default());
    let solvers: [Solver; 4] = [
        two_lines::solve,
        bichromatic_lines::solve,
        minsubset::minimum_consistent_subset,
        minsubset::exact::minimum_consistent_subset,
    ];
    for solve in solvers {
        assert_eq!(solve(&data, budget)?.indices.len(), 2);
    }
    let found = [
        size_two::solve(&data, budget)?,
        separator::solve(&data, Some(2), None, budget)?,
        minsubset::exact::solve_near_linear(&data, budget)?,
    ];
    assert_eq!(found.map(|subset| subset.unwrap().indices.len()), [2; 3]);
    let limits = [
        two_lines::MAX_PLACES,
        bichromatic_lines::MAX_PLACES,
        separator::MAX_ROWS,
    ];
    assert_eq!(limits, [3000, 10_000, 125]);

    let line = Dataset::new(&[0.0, 0.0, 0.1, 0.0, 0.2, 0.0], 2, &[0, 0, 1])?;
    assert_eq!(collinear::solve(&line, budget)?.indices, [1, 2]);
    assert!(matches!(
        one_red::solve(&line, budget)?.stats["arcs"],
        Stat::RowTable(3, _)
    ));
    let boundary = |surface| boundary::solve(&line, surface, OnConflict::Majority, budget);
    assert_eq!(Surface::default(), Surface::Flat);
    assert_eq!(boundary(Surface::Flat)?.indices, [1, 2]);
    assert_eq!(boundary(Surface::Sphere)?.indices, [0, 1, 2]);
    Ok(())
}

#[test]
fn cones() -> Result<()> {
    use minsubset::cone::{Boundary, locate_in_cones, point_cone_incidence};
    let up = Points::new("normals", &[0.0, 0.0, 1.0], 3)?;
    let budget = &Budget::default();
    assert_eq!(
        point_cone_incidence(up, up, up, Boundary::Closed, budget)?,
        Some((0, 0))
    );
    assert_eq!(locate_in_cones(up, up, up, Boundary::Open, budget)?, [None]);
    Ok(())
}

#[test]
fn geometry() -> Result<()> {
    use minsubset::geometry::hull::{convex_hull, convex_hull_until};
    use minsubset::geometry::number::{Approx, Exact, Number};
    use minsubset::geometry::predicates::{
        Turn, are_parallel, compare_angles, compare_chebyshev, compare_distances,
        compare_manhattan, compare_powers, squared_distance, turn,
    };
    let points @ [a, b, c]: [minsubset::geometry::Point2; 3] = [[1.0, 0.0], [2.0, 0.0], [0.0, 3.0]];
    assert_eq!(
        convex_hull(&points, 0..3),
        convex_hull_until(&points, &[0, 1, 2], &Stop::default())?
    );
    assert_eq!(
        [turn(a, b, c), turn(a, b, b), turn(b, a, c)],
        [Turn::Left, Turn::Straight, Turn::Right]
    );
    for compare in [
        compare_angles,
        compare_chebyshev,
        compare_distances,
        compare_manhattan,
    ] {
        assert_eq!(compare(&a, &b, &c), Ordering::Less);
    }
    assert!(compare_powers(&a, &b, &c, 3).is_lt() && are_parallel(&a, &b));
    assert_eq!(squared_distance::<Approx>(&a, &c).value(), 10.0);
    assert_eq!(
        Approx::of(1.0).sign(),
        Some(Exact::difference(1.0, 3.0).squared().sign())
    );
    assert!(minsubset::exact_sign!(T => T::of(1e30) + T::of(1.0) - T::of(1e30)).is_gt());
    Ok(())
}

#[test]
fn storage() -> Result<()> {
    let all = [
        Values::F64(vec![1.0].into()),
        Values::F32(vec![1.0].into()),
        Values::I32(vec![1].into()),
        Values::I16(vec![1].into()),
        Values::U16(vec![1].into()),
        Values::I8(vec![1].into()),
        Values::U8(vec![1].into()),
    ];
    assert!(all.iter().all(|values| *values.doubles(0..1) == [1.0]));
    let csr = Csr::new("X", &[0, 0, 1], &[2], all[1].clone(), 3)?;
    assert_eq!(
        (csr.len(), csr.dims(), csr.longest(), csr.span(1)),
        (2, 3, 1, 0..1)
    );
    assert_eq!(csr.row(1), (csr.columns(1), csr.values().doubles(0..1)));
    let matrix = csr.to_matrix()?;
    assert_eq!((matrix.len(), matrix.dims()), (2, 3));
    assert_eq!(matrix.row(1), matrix.values().doubles(matrix.span(1)));
    let rows = Rows::Sparse(Csr::of(&matrix)?).to_owned()?;
    assert_eq!(
        (rows.shape(), rows.values().doubles(0..1)[0]),
        ((2, 3), 1.0)
    );
    Ok(())
}

/// A collector of the caller's own.
struct CountWithin(f64, usize);

impl minsubset::neighbors::Collector for CountWithin {
    fn bound(&self) -> f64 {
        self.0
    }

    fn offer(&mut self, _row: u32, distance: f64) {
        self.1 += usize::from(distance <= self.0);
    }
}

#[test]
fn neighbours_of_points() -> Result<()> {
    use minsubset::neighbors::{Index, Metric, Nearest, Neighbor, Smallest, k_nearest};
    let (points, budget) = (dataset().points(), &Budget::default());
    assert_eq!(
        k_nearest(points, points, 1, Metric::Euclidean, budget)?,
        [0, 1, 2, 3, 4]
    );
    let index = Index::new(
        points,
        &[4, 0, 1],
        minsubset::space::Metric::Manhattan,
        budget,
    )?;
    let mut counts = [CountWithin(1.0, 0)];
    index.scan(&[&[0.0, 0.0]], &mut counts);
    assert_eq!(counts[0].1, 2);
    let first = |_, found: Nearest| -> Neighbor { found.into_sorted()[0] };
    for start in [|_| Nearest::new(1), |_| Nearest::within(2, 5.0)] {
        let found = index.map(points, &[3], budget, start, first)?[0];
        assert_eq!((found.row, found.distance()), (4, 1.0));
    }
    let mut smallest = Smallest::new(1);
    assert_eq!([smallest.push(2), smallest.push(1)], [None, Some(1)]);
    assert_eq!(smallest.into_sorted(), [1]);

    assert_eq!(
        *Metric::Cosine.embed(Points::new("X", &[0.0, 4.0], 2)?)?,
        [0.0, 1.0]
    );
    assert_eq!(Metric::Euclidean.distance(&[0.0], &[3.0]), 9.0);
    assert!(Metric::Manhattan.compare(&[0.0], &[1.0], &[-1.0]).is_eq());
    Ok(())
}

#[test]
fn neighbours_in_spaces() -> Result<()> {
    use minsubset::neighbors::{Engine, Found, Searcher, k_nearest_in, nearest_in, open_both};
    use minsubset::space::Distance;
    let (stop, query) = (&Stop::default(), || dense(&[5.0, 7.0], 2));
    let [space, queries] = open_both(Distance::Euclidean, dense(&COORDS, 2), query())?;
    assert_eq!(k_nearest_in(&space, &[0, 4], &*queries, 1, stop)?, [4]);
    let engine = Engine::new(&space, &[0, 3, 4], stop)?;
    let found: Vec<Found> = nearest_in(&engine, &*queries, 1, false, stop)?;
    assert_eq!(found, [(4.0, 3)]);
    let mut counts = [CountWithin(5.0, 0)];
    engine.scan(&queries.probes(&[0]), &mut counts, stop)?;
    let mapped = engine.map(
        &*queries,
        &[0],
        stop,
        |_| CountWithin(5.0, 0),
        |_, count| count.1,
    )?;
    assert_eq!((counts[0].1, mapped), (2, vec![2]));

    let searcher = Searcher::new(Distance::Euclidean, dense(&COORDS[..4], 2), None, stop)?;
    let searcher = searcher.grown(dense(&COORDS, 2), &[0, 1, 2, 3, 4], stop)?;
    assert!(searcher.accepts(&query()) && searcher.is_quick(1, 2));
    assert_eq!(searcher.nearest(query(), 1, stop)?, [(2.0, 3)]);
    Ok(())
}

mod spaces {
    use minsubset::condense::audit;
    use minsubset::exact::{Dialect, MAX_WCNF_ROWS, Wcnf};
    use minsubset::space::{
        CACHE_BYTES, Callable, Distance, Labelled, Margin, Measure, Norm, Outcasts, Overlap, Probe,
        Rounding, Shape, Shared, Space,
    };
    use minsubset::{condense_in, is_consistent_in, minimum_consistent_subset_in, violations_in};

    use super::*;

    const POSITIONS: [f64; 5] = [0.0, 1.0, 2.0, 10.0, 11.0];

    /// A space with only the required methods.
    struct Minimal;

    impl Space for Minimal {
        fn len(&self) -> usize {
            POSITIONS.len()
        }
        fn width(&self) -> usize {
            1
        }
        fn probe(&self, row: u32) -> Probe<'_> {
            Probe::numbered(row)
        }
        fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
            (POSITIONS[from.row as usize] - POSITIONS[to as usize]).abs()
        }
        fn fingerprint(&self, row: u32) -> u64 {
            row.into()
        }
        fn same_place(&self, a: u32, b: u32) -> bool {
            a == b
        }
    }

    /// A space that overrides every method, and forwards it.
    struct Wrapper<'a>(Shared<'a>);

    macro_rules! forward {
        ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)+) => {
            $(fn $name(&self, $($argument: $type),*) -> $result {
                self.0.$name($($argument),*)
            })+
        };
    }

    impl Space for Wrapper<'_> {
        forward! {
            len() -> usize;
            width() -> usize;
            shape() -> Shape;
            power() -> f64;
            length(distance: f64) -> f64;
            probe(row: u32) -> Probe<'_>;
            probes(rows: &[u32]) -> Vec<Probe<'_>>;
            distance(from: &Probe<'_>, to: u32) -> f64;
            between(from: u32, to: u32, bound: f64) -> f64;
            distance_within(from: &Probe<'_>, to: u32, bound: f64) -> f64;
            distances(from: &Probe<'_>, to: &[u32], out: &mut [f64], stop: &Stop) -> Result<()>;
            rounding() -> Rounding;
            compare(from: u32, a: u32, b: u32) -> Ordering;
            fingerprint(row: u32) -> u64;
            same_place(a: u32, b: u32) -> bool;
            is_strict() -> bool;
            margin() -> Result<Margin>;
            exposure(row: u32) -> f64;
            outcasts() -> Outcasts;
            is_void(row: u32) -> bool;
            coordinates() -> Option<Points<'_>>;
            euclidean() -> Option<Cow<'_, [f64]>>;
            packed(rows: &[u32]) -> Result<Option<Shared<'static>>>;
        }
    }

    #[test]
    fn every_kind_of_space_is_condensed_solved_and_checked() -> Result<()> {
        let (stop, budget) = (&Stop::default(), &Budget::default());
        let measure: Measure<'_> = Box::new(|from, to, _, accept| {
            to.iter()
                .try_for_each(|&to| accept(Minimal.between(from, to, f64::INFINITY)))
        });
        let callable = Callable::new(&Places::of(&Minimal, stop)?, false, measure);
        let inputs = [
            Labelled::of(&dataset(), Metric::Euclidean)?,
            Labelled::new(Arc::new(Minimal), &LABELS[..])?,
            Labelled::new(Arc::new(callable), LABELS.to_vec())?,
        ];
        for data in &inputs {
            let kept = condense_in(data, &Options::default(), budget)?.indices;
            assert_eq!(
                kept.len(),
                minimum_consistent_subset_in(data, budget)?.indices.len()
            );
            assert!(is_consistent_in(data, &kept, budget)?);
            assert_eq!(violations_in(data, &[4], budget)?, [0, 1, 2]);
            assert!(
                audit(data, &[0, 4], false, stop)?
                    .iter()
                    .all(|&ratio| ratio < 1.0)
            );
            for dialect in [Dialect::Current, Dialect::Classic] {
                let mut text = Vec::new();
                Wcnf::new(data, stop)?
                    .write(&mut text, dialect, stop)?
                    .unwrap();
                assert!(text.ends_with(b" 0\n"));
            }
        }
        assert_eq!(Callable::queries(3, Box::new(|_, _, _, _| Ok(()))).len(), 3);
        assert_eq!((CACHE_BYTES, MAX_WCNF_ROWS), (1 << 30, 6000));
        Ok(())
    }

    #[test]
    fn the_overrides_of_a_wrapper_still_count() -> Result<()> {
        let cosine = Distance::Cosine.open(dense(&COORDS, 2))?;
        let Outcasts { void, misread } = cosine.outcasts();
        assert_eq!((void, misread), (vec![0], vec![]));
        assert!(cosine.is_void(0) && cosine.probe(0).is_void);
        assert_eq!(
            Distance::Euclidean.open(dense(&COORDS, 2))?.exposure(2),
            4.0
        );

        let data = Labelled::new(Arc::new(Wrapper(cosine)), &LABELS[..])?;
        let subset = condense_in(&data, &Options::default(), &Budget::default())?;
        assert_eq!(
            (subset.ignored, &subset.stats["zero"]),
            (vec![0], &Stat::Count(1))
        );
        Ok(())
    }

    #[test]
    fn distances_and_literals() -> Result<()> {
        let named = [
            ("euclidean", Distance::from(Metric::Euclidean)),
            ("manhattan", Distance::Manhattan),
            ("chebyshev", Distance::Chebyshev),
            ("minkowski", Distance::Minkowski(3.0)),
            ("cosine", Distance::Cosine),
            ("haversine", Distance::Haversine),
            ("hamming", Distance::Hamming),
            ("jaccard", Distance::Jaccard),
            ("precomputed", Distance::Precomputed),
        ];
        for (name, distance) in named {
            assert_eq!(Distance::named(name, 3.0)?, distance);
        }
        assert_eq!(Distance::Euclidean.real(9.0, 1), 3.0);
        let norms = [
            Norm::Euclidean,
            Norm::Manhattan,
            Norm::Chebyshev,
            Norm::Power(3.0),
        ];
        assert_eq!(
            norms.map(|norm| norm.distance(&[0.0], &[2_u8])),
            [4.0, 2.0, 2.0, 8.0]
        );
        let shapes = [
            Shape::Coordinates(Norm::Euclidean, 2),
            Shape::Sketches(2),
            Shape::Entries(Overlap::Product),
            Shape::Entries(Overlap::Minimum),
            Shape::Opaque,
        ];
        assert_eq!(
            shapes.iter().position(|&shape| shape == Minimal.shape()),
            Some(4)
        );

        let rounding = Rounding {
            relative: 1.0,
            absolute: 1.0,
        };
        assert_eq!(
            (rounding.beyond(1.0), Rounding::NONE.beyond(1.0)),
            (3.0, 1.0)
        );
        let margin = Margin {
            relative: 0.0,
            floor: 1.0,
            per_exposure: 2.0,
            is_avoidable: false,
            overflows: false,
        };
        assert_eq!((margin.slack(3.0), Margin::NONE.slack(3.0)), (7.0, 0.0));
        let probe = Probe {
            row: 0,
            values: vec![1.0].into(),
            columns: &[],
            words: &[],
            size: 0.0,
            is_void: false,
        };
        assert_eq!(probe.values, Probe::at(vec![1.0]).values);
        let outcasts = Outcasts {
            void: vec![1],
            misread: Vec::new(),
        };
        assert_ne!(outcasts.void, Outcasts::default().void);
        Ok(())
    }
}

mod prototypes {
    use minsubset::prototypes::{
        Calibration, ClassMargins, Learning, LinearMap, Options, Placed, Prototypes, Scaling, Size,
        Stage, learn_prototypes, refine_prototypes, select_prototypes,
    };
    use minsubset::space::{Distance, Labelled};

    use super::*;

    fn options(size: Size) -> Options {
        let mut options = Options::default();
        (options.size, options.class_weights) = (size, vec![1.0, 2.0]);
        (options.effort, options.seed) = (0.5, 1);
        options
    }

    #[test]
    fn learning_and_selecting() -> Result<()> {
        let (rows, budget) = (&dense(&COORDS, 2), &Budget::default());
        let learning = Learning {
            cosine: false,
            metric: false,
        };
        assert_eq!(learning, Learning::default());
        for size in [
            Size::Auto,
            Size::Count(2),
            Size::ByClass(vec![1, 1]),
            Size::Consistent,
        ] {
            let found = learn_prototypes(rows, &LABELS, learning, &options(size), budget)?;
            let Prototypes {
                points,
                labels,
                map,
                ignored,
                stats,
                ..
            } = found;
            assert!(map.is_none() && ignored.is_empty() && !stats.is_empty());
            assert_eq!(points.rows()?.shape(), (labels.len(), 2));
            let Placed {
                values: Values::F64(values),
                dims,
                structure: None,
                ..
            } = points
            else {
                panic!("dense doubles give dense doubles");
            };
            assert_eq!(values.len(), dims * labels.len());
        }
        let too_few = learn_prototypes(rows, &LABELS, learning, &options(Size::Count(1)), budget);
        assert!(matches!(too_few, Err(Error::Invalid(_))));

        let options = &options(Size::Count(2));
        let with_metric = Learning {
            metric: true,
            ..learning
        };
        assert!(
            learn_prototypes(rows, &LABELS, with_metric, options, budget)?
                .map
                .is_some()
        );
        let data = Labelled::of(&dataset(), Metric::Euclidean)?;
        assert_eq!(select_prototypes(&data, options, budget)?.indices.len(), 2);

        // The prototypes come first, and then the batch.
        let joined = [&[1.0, 0.0, 5.0, 9.0], &COORDS[..]].concat();
        let labels = [&[0, 1], &LABELS[..]].concat();
        let stage = Stage {
            prototypes: 2,
            span: [0.0, 1.0],
        };
        let refined =
            refine_prototypes(&dense(&joined, 2), &labels, false, stage, options, budget)?;
        assert_eq!(refined.labels, [0, 1]);
        Ok(())
    }

    #[test]
    fn a_map_from_literals() -> Result<()> {
        let scaling = Scaling {
            dims: 2,
            normalises: false,
            columns: vec![0, 1],
            centre: vec![1.0, 0.0],
            factors: vec![1.0, 1.0],
        };
        let map = LinearMap {
            scaling,
            matrix: vec![1.0, 2.0],
        };
        assert_eq!(map.rank(), 1);
        assert_eq!(map.apply(&dense(&[2.0, 3.0], 2), &Stop::default())?, [7.0]);
        Ok(())
    }

    #[test]
    fn probabilities() -> Result<()> {
        let space = Distance::Euclidean.open(dense(&COORDS, 2))?;
        let margins =
            || ClassMargins::new(&space, &[0, 4], (&[0, 1], 2), &*space, &Stop::default());
        let Calibration {
            steepness,
            log_loss,
            error,
            ..
        } = margins()?.calibrate(&LABELS);
        assert!(steepness > 0.0 && log_loss < 0.69 && error < 0.5);
        let probabilities = margins()?.probabilities(steepness);
        assert_eq!(probabilities.len(), 10);
        assert!(probabilities[0] > 0.5 && probabilities[9] > 0.5);
        Ok(())
    }
}
