//! The product of two dense matrices: a safe interface to the `matrixmultiply` crate.

/// The signature that `sgemm` and `dgemm` share. Each matrix is a pointer and two strides.
#[rustfmt::skip]
type Gemm<T> = unsafe fn(
    usize, usize, usize,
    T, *const T, isize, isize, *const T, isize, isize,
    T, *mut T, isize, isize,
);

/// A number type that matrices can be multiplied in.
pub trait Scalar: Copy + From<u8> {
    const GEMM: Gemm<Self>;
}

impl Scalar for f32 {
    const GEMM: Gemm<Self> = matrixmultiply::sgemm;
}

impl Scalar for f64 {
    const GEMM: Gemm<Self> = matrixmultiply::dgemm;
}

/// A borrowed matrix. Every cell that its shape and strides reach lies within `values`.
#[derive(Debug, Clone, Copy)]
pub struct MatrixView<'a, T> {
    values: &'a [T],
    shape: [usize; 2],
    strides: [usize; 2],
}

impl<'a, T: Scalar> MatrixView<'a, T> {
    /// All of `values`, as rows of `columns` values. There must be at least one column.
    pub fn new(values: &'a [T], columns: usize) -> Self {
        Self::strided(values, [values.len() / columns, columns], columns)
    }

    /// A matrix of this shape, whose rows start `row_stride` values apart.
    pub fn strided(values: &'a [T], shape: [usize; 2], row_stride: usize) -> Self {
        let end = |last_row: usize| last_row.checked_mul(row_stride)?.checked_add(shape[1]);
        let end = shape[0].checked_sub(1).map_or(Some(0), end);
        assert!(end.is_some_and(|end| end <= values.len()));
        Self {
            values,
            shape,
            strides: [row_stride, 1],
        }
    }

    pub fn transposed(mut self) -> Self {
        self.shape.reverse();
        self.strides.reverse();
        self
    }

    /// Writes `self · right` to `product`, row after row.
    pub fn multiply(self, right: MatrixView<'_, T>, product: &mut [T]) {
        self.multiply_add(T::from(1), right, T::from(0), product);
    }

    /// Sets `product`, which is in row-major order, to `alpha · self · right + beta · product`.
    pub fn multiply_add(self, alpha: T, right: MatrixView<'_, T>, beta: T, product: &mut [T]) {
        let ([rows, inner], columns) = (self.shape, right.shape[1]);
        assert!(inner == right.shape[0] && rows.checked_mul(columns) == Some(product.len()));
        // SAFETY: `strided` and `transposed` keep each factor's shape and strides within its slice.
        // The assertion makes the shapes agree, and `product` is exclusive and of the result's
        // size.
        unsafe {
            T::GEMM(
                rows,
                inner,
                columns,
                alpha,
                self.values.as_ptr(),
                self.strides[0] as isize,
                self.strides[1] as isize,
                right.values.as_ptr(),
                right.strides[0] as isize,
                right.strides[1] as isize,
                beta,
                product.as_mut_ptr(),
                columns as isize,
                1,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_respect_strides_transposes_and_factors() {
        let padded = [1.0_f32, 2.0, 99.0, 3.0, 4.0];
        let (left, mut product) = (MatrixView::strided(&padded, [2, 2], 3), [0.0; 4]);
        left.multiply(left.transposed(), &mut product);
        assert_eq!(product, [5.0, 11.0, 11.0, 25.0]);

        let (column, mut sum) = (MatrixView::new(&[1.0, 2.0], 1), [10.0]);
        column.transposed().multiply_add(2.0, column, 0.5, &mut sum);
        assert_eq!(sum, [15.0]);
    }

    #[test]
    #[should_panic(expected = "values.len()")]
    fn a_shape_beyond_the_values_is_refused() {
        MatrixView::strided(&[0.0; 4], [2, 2], 3);
    }
}
