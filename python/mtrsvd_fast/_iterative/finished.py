"""Tikhonov's candidates on a sketch, of which the chosen one is finished on the true A."""

from functools import cached_property

from .._problem.candidates import Answer, Response
from .._sketch.gsvd import Tikhonov
from .._support import blocks
from .._support.types import Array
from .response import GuidedResponse
from .sketched import SketchGuide
from .tikhonov import TikhonovSolver


class Finished(Tikhonov):
    rough = True

    @cached_property
    def solver(self) -> TikhonovSolver:
        return TikhonovSolver(self.problem, self.options, SketchGuide.of(self))

    def answer(self, parameter: Array) -> Answer:
        problem, step = self.problem, self.solver.solve(self.problem.data, parameter)
        return Answer(step, problem.residual(step), blocks.norms(problem.L.dot(step)))

    def refit(
        self, data: Array, parameter: Array, start: Array | None, tol: float
    ) -> tuple[Array, Array]:
        return self.solver.refit(data, parameter, start, tol)

    def roughly(self, parameter: Array, near: Array) -> Array:
        return self.solver.solve(self.problem.data, parameter, 1e-3)

    def response(self, parameter: float, column: int, steps: Array) -> Response:
        sketched = super().response(parameter, column, steps)
        return GuidedResponse(self.solver, parameter, self.sketch.kept.U, sketched)
