//! Sequential minimal optimisation, choosing each pair by the second-order rule of Fan, Chen and
//! Lin (*Working set selection using second order information*, JMLR 2005).

use super::Matrix;

/// The solver stops when no pair of points breaks the conditions of optimality by more.
const TOLERANCE: f64 = 1e-3;
/// A bound on the work for a problem that does not converge. Typical ones need under ten.
const MOST_STEPS_PER_POINT: usize = 200;

/// The price of a margin error in each class.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    positive: f64,
    negative: f64,
}

impl Costs {
    /// C, weighted so that both classes count equally.
    pub fn balanced(cost: f64, positive: &[bool]) -> Self {
        let positives = positive.iter().filter(|&&positive| positive).count();
        let weighted = |members: usize| cost * positive.len() as f64 / (2 * members) as f64;
        Self { positive: weighted(positives), negative: weighted(positive.len() - positives) }
    }
}

/// The dual problem, in terms of each point's signed weight. The weights add up to 0; those of
/// positive points lie in [0, cost] and the others in [−cost, 0].
pub struct Solver<'a> {
    kernel: &'a Matrix,
    positive: &'a [bool],
    weights: Vec<f64>,
    /// Each point's label (±1) less its decision value without the bias.
    residuals: Vec<f64>,
}

impl<'a> Solver<'a> {
    /// `kernel` holds a Gaussian kernel between all the points, so its diagonal is 1.
    pub fn new(kernel: &'a Matrix, positive: &'a [bool]) -> Self {
        let residuals = positive.iter().map(|&positive| if positive { 1.0 } else { -1.0 });
        Self {
            kernel,
            positive,
            weights: vec![0.0; positive.len()],
            residuals: residuals.collect(),
        }
    }

    /// Optimises the weights and returns the bias. A further call goes on from that solution,
    /// and so must not lower the costs.
    pub fn solve(&mut self, costs: Costs) -> f64 {
        let bounds = |&positive: &bool| {
            if positive { (0.0, costs.positive) } else { (-costs.negative, 0.0) }
        };
        let (floors, ceilings): (Vec<f64>, Vec<f64>) = self.positive.iter().map(bounds).unzip();
        for _ in 0..MOST_STEPS_PER_POINT * self.weights.len() {
            let Some((raised, lowered)) = self.choose_pair(&floors, &ceilings) else { break };
            let gap = self.residuals[raised] - self.residuals[lowered];
            let room =
                [ceilings[raised] - self.weights[raised], self.weights[lowered] - floors[lowered]];
            let step =
                (gap / curvature(self.kernel.row(raised)[lowered])).min(room[0]).min(room[1]);
            // A weight that reaches its bound must equal it, whatever the rounding.
            self.weights[raised] =
                if step == room[0] { ceilings[raised] } else { self.weights[raised] + step };
            self.weights[lowered] =
                if step == room[1] { floors[lowered] } else { self.weights[lowered] - step };
            let rows = self.kernel.row(raised).iter().zip(self.kernel.row(lowered));
            for (residual, (up, down)) in self.residuals.iter_mut().zip(rows) {
                *residual -= step * (f64::from(*up) - f64::from(*down));
            }
        }
        self.bias(&floors, &ceilings)
    }

    /// The points whose weight is not 0, with that weight.
    pub fn support(&self) -> impl Iterator<Item = (usize, f64)> {
        self.weights.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0)
    }

    /// The point that most wants a higher weight, and the partner with which it gains most.
    fn choose_pair(&self, floors: &[f64], ceilings: &[f64]) -> Option<(usize, usize)> {
        let points = || self.residuals.iter().zip(&self.weights);
        let (mut raised, mut highest) = (0, f64::NEG_INFINITY);
        for (index, ((&residual, weight), ceiling)) in points().zip(ceilings).enumerate() {
            // `&` rather than `&&`: one branch that is rarely taken is predicted well.
            if (residual > highest) & (weight < ceiling) {
                (raised, highest) = (index, residual);
            }
        }
        let (mut lowered, mut best_gain, mut widest_gap) = (0, 0.0, 0.0);
        let partners = points().zip(floors).zip(self.kernel.row(raised));
        for (index, (((residual, weight), floor), &similarity)) in partners.enumerate() {
            let (gap, curvature) = (highest - residual, curvature(similarity));
            if (gap > widest_gap) & (weight > floor) {
                widest_gap = gap;
            }
            if (gap * gap.abs() > best_gain * curvature) & (weight > floor) {
                (lowered, best_gain) = (index, gap * gap / curvature);
            }
        }
        (widest_gap > TOLERANCE).then_some((raised, lowered))
    }

    /// The mean residual of the points on the margin or, if there is none, the middle of the
    /// interval that the others allow.
    fn bias(&self, floors: &[f64], ceilings: &[f64]) -> f64 {
        let (mut least, mut most, mut on_margin) = (f64::NEG_INFINITY, f64::INFINITY, Vec::new());
        for (index, &residual) in self.residuals.iter().enumerate() {
            // Balanced costs let every weight reach its bound, but for the last one's rounding.
            let slack = 1e-9 * (ceilings[index] - floors[index]);
            match self.weights[index] {
                weight if weight <= floors[index] + slack => least = least.max(residual),
                weight if weight >= ceilings[index] - slack => most = most.min(residual),
                _ => on_margin.push(residual),
            }
        }
        match on_margin.len() {
            0 => (least + most) / 2.0,
            count => on_margin.iter().sum::<f64>() / count as f64,
        }
    }
}

/// The squared distance between two points in the kernel's space, kept off 0 for duplicates.
fn curvature(similarity: f32) -> f64 {
    let distance = 2.0 - 2.0 * f64::from(similarity);
    if distance > 1e-12 { distance } else { 1e-12 }
}
