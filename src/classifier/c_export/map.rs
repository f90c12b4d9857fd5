//! A learned metric in C: its tables, and the function that takes a row to its image.

use super::points::level;
use super::table::{Table, code};
use super::text::{fill, float, single};
use crate::prototypes::Levels;
use crate::prototypes::LinearMap;

/// The rounding of the centre is undone if it moves an image by this share of the points' radius.
const MAX_SHIFT: f64 = 1e-5;

const FUNCTION: &str = "
static inline void $NAME_apply(const float *row, float *image) {
    $UNIT
    for (size_t r = 0; r < $RANK; r++) image[r] = $START;
    $LOOP
        $COLUMN
        const float value = $VALUE;
        if (value > 0.0f || value < 0.0f) {
            for (size_t r = 0; r < $RANK; r++) image[r] += value * $ENTRY;
        }
    }
    $FINISH
}
";

pub struct MapTables {
    name: String,
    pub rank: usize,
    used: usize,
    pub normalises: bool,
    columns: Columns,
    centre: Option<Table>,
    factors: Option<Table>,
    matrix: Table,
    /// For a matrix of codes: the code that stands for zero, and the step of each column.
    levels: Option<(f64, Table)>,
    /// What the centre lost in single precision, as an image.
    shift: Option<Table>,
}

/// The columns of a row that the map reads.
enum Columns {
    All,
    List(Table),
    Mask(Table),
}

impl MapTables {
    /// `radius` is that of the points in the image.
    pub fn new(name: String, map: &LinearMap, levels: Option<&Levels>, radius: f64) -> Self {
        let (scaling, rank) = (&map.scaling, map.rank());
        let named = |part: &str| format!("{name}_{part}");
        let scaled = |at: usize| f64::from(map.matrix[at]) * scaling.factors[at / rank];
        let (mut factors, mut steps, mut shift) = (None, None, None);
        let matrix = if let Some(levels) = levels {
            let mut common = scaling.factors[0];
            if scaling.factors.iter().any(|&factor| factor != common) {
                factors = Some(Table::floats(named("factors"), scaling.factors.clone()));
                common = 1.0;
            }
            let own = (0..rank).map(|column| level(levels, column).1 * common);
            let zero = f64::from((1_u32 << levels.bits) - 1) / 2.0;
            steps = Some((zero, Table::factors(named("steps"), own)));
            let entries = map.matrix.iter().enumerate();
            let codes =
                entries.map(|(at, &v)| code(v.into(), level(levels, at % rank), levels.bits));
            Table::codes(named("matrix"), codes, levels.bits)
        } else {
            let mut lost = vec![0.0; rank];
            for at in 0..scaling.centre.len() * rank {
                let centre = scaling.centre[at / rank];
                lost[at % rank] += (f64::from(single(centre)) - centre) * scaled(at);
            }
            if lost.iter().any(|lost| lost.abs() > MAX_SHIFT * radius) {
                shift = Some(Table::floats(named("shift"), lost));
            }
            Table::floats(named("matrix"), (0..map.matrix.len()).map(scaled))
        };
        let centre = || Table::factors(named("centre"), scaling.centre.clone());
        Self {
            rank,
            used: scaling.columns.len(),
            normalises: scaling.normalises,
            columns: Columns::new(named("columns"), &scaling.columns, scaling.dims),
            centre: (!scaling.centre.is_empty()).then(centre),
            factors,
            matrix,
            levels: steps,
            shift,
            name,
        }
    }

    pub fn tables(&self) -> Vec<&Table> {
        let columns = match &self.columns {
            Columns::All => None,
            Columns::List(table) | Columns::Mask(table) => Some(table),
        };
        let steps = self.levels.as_ref().map(|levels| &levels.1);
        let (centre, factors, shift) = (&self.centre, &self.factors, &self.shift);
        let all = [
            columns,
            centre.as_ref(),
            factors.as_ref(),
            steps,
            shift.as_ref(),
        ];
        all.into_iter().flatten().chain([&self.matrix]).collect()
    }

    /// `model` starts the names of the helpers.
    pub fn function(&self, model: &str) -> String {
        let used = self.used;
        let mut head = format!("for (size_t c = 0; c < {used}; c++) {{");
        let (mut value, find) = match &self.columns {
            Columns::All => ("row[c]".into(), String::new()),
            Columns::List(list) => (format!("row[{}]", list.at("c")), String::new()),
            Columns::Mask(mask) => {
                head = format!("for (size_t c = 0, j = 0; c < {used}; c++, j++) {{");
                ("row[j]".into(), format!("while (!{}) j++;", mask.at("j")))
            }
        };
        let mut unit = String::new();
        if self.normalises {
            unit = format!("const float unit = {model}_inverse_length(row);");
            value += " * unit";
        }
        if let Some(centre) = &self.centre {
            value = format!("({value} - {})", centre.at("c"));
        }
        if let Some(factors) = &self.factors {
            value = format!("{value} * {}", factors.at("c"));
        }
        let mut entry = self.matrix.float_at(&format!("c * {} + r", self.rank));
        let mut finish = String::new();
        if let Some((zero, steps)) = &self.levels {
            entry = format!("({entry} - {})", float(*zero));
            let (rank, step) = (self.rank, steps.at("r"));
            finish = format!("for (size_t r = 0; r < {rank}; r++) image[r] *= {step};");
        }
        let start = (self.shift.as_ref()).map_or("0.0f".into(), |shift| shift.at("r"));
        fill(
            FUNCTION,
            &[
                ("NAME", &self.name),
                ("RANK", &self.rank),
                ("UNIT", &unit),
                ("START", &start),
                ("LOOP", &head),
                ("COLUMN", &find),
                ("VALUE", &value),
                ("ENTRY", &entry),
                ("FINISH", &finish),
            ],
        )
    }
}

impl Columns {
    fn new(name: String, columns: &[u32], dims: usize) -> Self {
        if columns.len() == dims {
            return Self::All;
        }
        let list = Table::integers(name.clone(), columns.iter().map(|&column| column.into()));
        if list.bytes() <= dims.div_ceil(8) {
            return Self::List(list);
        }
        let is_used = |column| columns.binary_search(&(column as u32)).is_ok().into();
        Self::Mask(Table::codes(name, (0..dims).map(is_used), 1))
    }
}
