//! Sets of pixels, and their algebra.

use super::{Run, Runs};

/// A set of pixels.
pub type Mask = Runs<()>;

impl Mask {
    pub fn full(width: usize, height: usize) -> Self {
        Self::from_rows(width, height, |_, out| out.push(0..width, ()))
    }

    pub fn union(&self, other: &Self) -> Self {
        self.combine(other, |ours, theirs| ours.or(theirs))
    }

    pub fn has_whole_row(&self, row: usize) -> bool {
        (self.row(row).first()).is_some_and(|run| run.length_px() == self.width())
    }

    pub fn complement(&self) -> Self {
        Self::full(self.width(), self.height()).without(self)
    }
}

impl<L: Copy + PartialEq> Runs<L> {
    /// The pixels that have any label.
    pub fn mask(&self) -> Mask {
        self.relabel(|_| Some(()))
    }

    /// The pixels that `other` has too, with our labels.
    pub fn within<M: Copy + PartialEq>(&self, other: &Runs<M>) -> Self {
        self.combine(other, |ours, theirs| theirs.and(ours))
    }

    /// The pixels that `other` lacks, with our labels.
    pub fn without<M: Copy + PartialEq>(&self, other: &Runs<M>) -> Self {
        self.combine(other, |ours, theirs| ours.filter(|_| theirs.is_none()))
    }

    /// Labels each pixel from its labels in two images of one size.
    pub fn combine<M: Copy + PartialEq, N: Copy + PartialEq>(
        &self,
        other: &Runs<M>,
        label_for: impl Fn(Option<L>, Option<M>) -> Option<N>,
    ) -> Runs<N> {
        let width = self.width();
        assert_eq!((width, self.height()), (other.width(), other.height()));
        Runs::from_rows(width, self.height(), |row, out| {
            let (mut ours, mut theirs) = (self.row(row), other.row(row));
            let mut column = 0;
            while column < width {
                let (our_label, our_end) = stretch_at(&mut ours, column, width);
                let (their_label, their_end) = stretch_at(&mut theirs, column, width);
                let end = our_end.min(their_end);
                if let Some(label) = label_for(our_label, their_label) {
                    out.push(column..end, label);
                }
                column = end;
            }
        })
    }
}

/// The label at `column` and the column where it ends. Runs already passed are dropped.
#[inline]
fn stretch_at<L: Copy>(runs: &mut &[Run<L>], column: usize, width: usize) -> (Option<L>, usize) {
    if runs
        .first()
        .is_some_and(|run| usize::from(run.end) <= column)
    {
        *runs = &runs[1..];
    }
    match runs.first() {
        Some(run) if usize::from(run.start) <= column => (Some(run.label), run.end.into()),
        Some(run) => (None, run.start.into()),
        None => (None, width),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn set_operations_agree_with_pixelwise_logic() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut random = || Mask::from_fn(23, 40, |_, _| rng.bool().then_some(()));
        let (a, b) = (random(), random());
        let pixelwise = |keep: fn(bool, bool) -> bool| {
            Mask::from_fn(23, 40, |x, y| {
                keep(a.at(x, y).is_some(), b.at(x, y).is_some()).then_some(())
            })
        };
        assert_eq!(a.union(&b), pixelwise(|a, b| a || b));
        assert_eq!(a.within(&b), pixelwise(|a, b| a && b));
        assert_eq!(a.without(&b), pixelwise(|a, b| a && !b));
        assert_eq!(a.complement(), pixelwise(|a, _| !a));
    }
}
