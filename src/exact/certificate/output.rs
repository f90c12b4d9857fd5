//! A buffered text file, and the names of the variables in it.

use std::fs::File;
use std::io::{self, Write};

const BUFFER_BYTES: usize = 1 << 16;

/// A variable of a certificate: a letter and a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Name(u8, u32);

impl Name {
    /// "This row is kept". Rows are numbered from 1 in the files.
    pub fn row(row: usize) -> Self {
        Self(b'x', row as u32 + 1)
    }

    /// "This row or one of its duplicates is kept".
    pub fn group(first_row: usize) -> Self {
        Self(b'g', first_row as u32 + 1)
    }

    /// "One of the friends in this constraint of the model is kept".
    pub fn prefix(constraint: u32) -> Self {
        Self(b'y', constraint)
    }

    /// An auxiliary variable of the SAT solver, which the proof defines.
    pub fn auxiliary(variable: usize) -> Self {
        Self(b'v', variable as u32)
    }
}

/// Writing never fails: the first error is kept for [`finish`](Self::finish), and all that follows
/// is discarded.
pub struct FileWriter {
    file: File,
    buffer: Vec<u8>,
    flushed: u64,
    error: Option<io::Error>,
}

impl FileWriter {
    pub fn new(file: File) -> Self {
        Self {
            file,
            buffer: Vec::new(),
            flushed: 0,
            error: None,
        }
    }

    pub fn bytes(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    pub fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.buffer.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub fn number(&mut self, mut number: usize) -> &mut Self {
        let length = number.checked_ilog10().unwrap_or(0) as usize + 1;
        let mut digits = [0; 20];
        for digit in digits[..length].iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
        }
        // A copy of fixed size is faster than one of `length` bytes.
        let end = self.buffer.len() + length;
        self.buffer.extend_from_slice(&digits);
        self.buffer.truncate(end);
        self
    }

    #[inline]
    pub fn literal(&mut self, name: Name, is_positive: bool) -> &mut Self {
        if !is_positive {
            self.buffer.push(b'~');
        }
        self.buffer.push(name.0);
        self.number(name.1 as usize)
    }

    /// A literal with the coefficient 1, after a space.
    #[inline]
    pub fn term(&mut self, name: Name, is_positive: bool) -> &mut Self {
        self.text(" 1 ").literal(name, is_positive)
    }

    pub fn end_line(&mut self) {
        self.text(";\n");
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.error.map_or(Ok(()), Err)
    }

    fn flush(&mut self) {
        if self.error.is_none() {
            self.error = self.file.write_all(&self.buffer).err();
        }
        self.flushed += self.buffer.len() as u64;
        self.buffer.clear();
    }
}
