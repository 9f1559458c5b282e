//! The convolution of the Calderón operator with the currents of earlier steps.

use super::boundary::Traces;
use super::calderon::Calderon;
use crate::Complex64;
use crate::cq::{BDF2, History};
use crate::linalg::Mat;
use crate::store::stored_fields;
use crate::system::discretization::Kind;

/// Beside one for each lag, a history holds about this many values for each input.
const BUFFERED_STEPS: usize = 150;

/// What B keeps of the currents. Its vectors are laid out as in [`Layout`].
#[derive(Clone, Debug)]
pub(crate) struct CalderonHistory {
    history: History,
    /// The potentials of the last step, and of the one before.
    earlier: [Vec<f64>; 2],
    /// The outputs of the history for the step under way.
    sum: Vec<f64>,
}

stored_fields!(CalderonHistory { history, earlier, sum });

/// Where each value stands in the flat vectors of a history. It is part of the stored format.
///
/// - The inputs are j and m by function, and then their divergences by element.
/// - The outputs are the pairs (Aj, Kj) and (Am, Km) by function, and then the pairs (SΣj, SΣm) by element.
/// - The potentials are Aj and Am by function, and then the integrals over time of those last pairs.
#[derive(Clone, Copy)]
struct Layout {
    functions: usize,
    elements: usize,
}

impl Layout {
    /// The number of inputs, and of potentials.
    fn inputs(self) -> usize {
        2 * (self.functions + self.elements)
    }

    fn outputs(self) -> usize {
        self.current_outputs() + 2 * self.elements
    }

    fn current_outputs(self) -> usize {
        4 * self.functions
    }

    /// A coefficient among the inputs, and its vector potential among the potentials.
    fn current(self, kind: Kind, function: usize) -> usize {
        kind as usize * self.functions + function
    }

    /// Among the inputs.
    fn divergence(self, kind: Kind, element: usize) -> usize {
        2 * self.functions + kind as usize * self.elements + element
    }

    /// Among the outputs.
    fn double_layer(self, kind: Kind, function: usize) -> usize {
        2 * self.current(kind, function) + 1
    }

    /// Among the potentials.
    fn scalar_potential(self, kind: Kind, element: usize) -> usize {
        2 * (self.functions + element) + kind as usize
    }
}

impl Calderon<'_> {
    fn layout(&self) -> Layout {
        Layout { functions: self.boundary.dimension(), elements: self.boundary.elements().len() }
    }

    /// The history before the first step.
    pub fn zero_history(&self) -> CalderonHistory {
        let layout = self.layout();
        CalderonHistory {
            history: History::new(&self.basis, layout.inputs(), layout.outputs()),
            earlier: [(); 2].map(|()| vec![0.0; layout.inputs()]),
            sum: Vec::new(),
        }
    }

    /// The bytes of a history.
    pub fn history_bytes(&self) -> usize {
        size_of::<f32>() * (self.basis.length + BUFFERED_STEPS) * self.layout().inputs()
    }

    /// Begins a step: B applied to the currents of all earlier steps.
    pub fn history_sum(&self, history: &mut CalderonHistory) -> Traces {
        history.sum = history.history.sum(&self.basis, |k, inputs, outputs| self.add_product(k, inputs, outputs));
        let layout = self.layout();
        let now = self.potentials(history);
        let [last, before] = &history.earlier;
        Kind::BOTH.map(|kind| {
            let sign = if kind == Kind::Electric { 1.0 } else { -1.0 };
            let entry = |function: usize| {
                let i = layout.current(kind, function);
                let derivative = (BDF2[0] * now[i] + BDF2[1] * last[i] + BDF2[2] * before[i]) / self.step;
                let dofs = self.boundary.space.dofs_of(function);
                let gradients = dofs.map(|dof| dof.outflow() * now[layout.scalar_potential(kind, dof.element)]);
                let single_layer = gradients.fold(derivative, |sum, gradient| sum + gradient);
                single_layer + sign * history.sum[layout.double_layer(kind.other(), function)]
            };
            (0..layout.functions).map(entry).collect()
        })
    }

    /// Ends a step with its currents.
    pub fn push(&self, history: &mut CalderonHistory, currents: &Traces) {
        let layout = self.layout();
        let divergences = currents.each_ref().map(|coefficients| self.boundary.divergence(coefficients));
        let input: Vec<f32> = currents.iter().chain(&divergences).flatten().map(|&x| x as f32).collect();
        let sum = faer::MatMut::from_column_major_slice_mut(&mut history.sum, layout.outputs(), 1);
        self.add_product(0, faer::MatRef::from_column_major_slice(&input, layout.inputs(), 1), sum);
        history.history.push(&input);
        history.earlier[1] = self.potentials(history);
        history.earlier.swap(0, 1);
    }

    /// Adds the product of one weight with the inputs of some steps to their outputs.
    fn add_product(&self, k: usize, inputs: faer::MatRef<f32>, mut outputs: faer::MatMut<f64>) {
        let layout = self.layout();
        let steps = inputs.ncols();
        let input = |row: usize, step: usize| f64::from(inputs[(row, step)]);
        // Each step has a column for j and one for m.
        let current =
            |function, column: usize| input(layout.current(Kind::BOTH[column % 2], function), column / 2).into();
        // S is real, so one complex column holds both charges.
        let charge = |element, step| {
            let [j, m] = Kind::BOTH.map(|kind| input(layout.divergence(kind, element), step));
            Complex64::new(j, m)
        };
        let (of_currents, of_charges) = rayon::join(
            || self.of_currents[k].apply(Mat::from_fn(layout.functions, 2 * steps, current).as_ref()),
            || self.of_charges[k].apply(Mat::from_fn(layout.elements, steps, charge).as_ref()),
        );
        for step in 0..steps {
            let outputs = outputs.as_mut().col_mut(step).try_as_col_major_mut().expect("columns are contiguous");
            let [of_j, of_m] = [2 * step, 2 * step + 1].map(|column| of_currents.col_as_slice(column));
            let mut rest = outputs.as_slice_mut();
            for product in [of_j, of_m, of_charges.col_as_slice(step)] {
                let sums = rest.split_off_mut(..2 * product.len()).expect("there is an output for each part");
                sums.iter_mut().zip(bytemuck::cast_slice::<_, f64>(product)).for_each(|(sum, part)| *sum += part);
            }
        }
    }

    /// The potentials of the step under way.
    fn potentials(&self, history: &CalderonHistory) -> Vec<f64> {
        let layout = self.layout();
        let [last, before] = &history.earlier;
        let (of_currents, of_charges) = history.sum.split_at(layout.current_outputs());
        let integral =
            |(i, rate): (usize, &f64)| (self.step * rate - BDF2[1] * last[i] - BDF2[2] * before[i]) / BDF2[0];
        let scalar = (layout.scalar_potential(Kind::Electric, 0)..).zip(of_charges).map(integral);
        of_currents.iter().step_by(2).copied().chain(scalar).collect()
    }
}
