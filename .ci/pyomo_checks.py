"""Drives the `s2qp` command, which must be on the PATH, through Pyomo."""

import contextlib
import io
import math
import shutil
import tempfile
import unittest
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.solvers.ipopt import Ipopt

Condition = pyo.TerminationCondition


def hs71() -> Any:
    """Hock and Schittkowski's problem 71, with suffixes for its duals."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(
        range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1]))
    )
    model.least_volume = pyo.Param(initialize=25, mutable=True)
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.volume = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= model.least_volume)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in range(4)) == 40)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def solve(model: Any, **options: object) -> Any:
    """Solves, loads the point, and gives what Pyomo learnt of the solver's ending."""
    # Pyomo logs a warning for each ending that is not optimal, and these checks ask for some.
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory("asl:s2qp")
        return solver.solve(model, options=options, symbolic_solver_labels=True).solver


class ThroughPyomo(unittest.TestCase):
    def test_optimum_with_duals(self) -> None:
        model = hs71()
        self.assertEqual(
            solve(model, tol=1e-9).termination_condition, Condition.optimal
        )
        self.assertAlmostEqual(pyo.value(model.cost), 17.0140173, places=6)
        self.assertAlmostEqual(model.dual[model.volume], 0.5522937, places=6)
        self.assertAlmostEqual(model.dual[model.sphere], -0.1614686, places=6)
        self.assertAlmostEqual(model.ipopt_zL_out[model.x[0]], 1.0878712, places=6)

    def test_second_solve_starts_from_the_first(self) -> None:
        model = hs71()
        solve(model)
        self.assertIn("; 0 iterations", solve(model).message)

        cost, price, rise = pyo.value(model.cost), model.dual[model.volume], 1e-3
        model.least_volume = 25 + rise
        self.assertEqual(solve(model).termination_condition, Condition.optimal)
        self.assertAlmostEqual((pyo.value(model.cost) - cost) / rise, price, places=3)

    def test_infeasible_model_names_its_conflict(self) -> None:
        model = hs71()
        model.least_volume = 200  # On the sphere the volume is at most 100.
        ending = solve(model)
        self.assertEqual(ending.termination_condition, Condition.infeasible)
        self.assertIn("`volume`", ending.message)

    def test_a_limit_on_turnover_with_its_dual(self) -> None:
        """All of it goes from the riskiest share to the safest, whose slopes are 12.6 and 0.08."""
        model, held = pyo.ConcreteModel(), [0.4, 0.3, 0.2, 0.1]
        x = model.x = pyo.Var(range(4), bounds=(0, 1), initialize=dict(enumerate(held)))
        risks = enumerate([21, 6, 4, 0.2])
        model.risk = pyo.Objective(expr=sum(risk * x[i] ** 2 for i, risk in risks))
        model.whole = pyo.Constraint(expr=sum(x.values()) == 1)
        model.turnover = pyo.Constraint(expr=sum(abs(x[i] - held[i]) for i in x) <= 0.2)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self.assertEqual(solve(model).termination_condition, Condition.optimal)
        self.assertAlmostEqual(pyo.value(model.risk), 2.598, places=6)
        self.assertAlmostEqual(model.dual[model.turnover], (0.08 - 12.6) / 2, places=6)

    def test_limit(self) -> None:
        ending = solve(hs71(), max_iter=1)
        self.assertEqual(ending.termination_condition, Condition.maxIterations)

    def test_maximum_with_a_named_expression_and_a_conditional(self) -> None:
        model = pyo.ConcreteModel()
        x, y = model.x, model.y = pyo.Var(initialize=-1), pyo.Var(initialize=0)
        model.product = pyo.Expression(expr=x * pyo.exp(y))
        gain = pyo.Expr_if(
            model.product >= 1, 1 + pyo.log(model.product), model.product
        )
        model.gain = pyo.Objective(expr=gain - y**2, sense=pyo.maximize)
        model.budget = pyo.Constraint(expr=x <= 2)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self.assertEqual(solve(model).termination_condition, Condition.optimal)
        self.assertAlmostEqual(pyo.value(model.gain), 1.25 + math.log(2), places=6)
        self.assertAlmostEqual(model.dual[model.budget], 0.5, places=6)

    def test_integers_and_unknown_options_are_refused(self) -> None:
        self.assertRaises(ApplicationError, solve, hs71(), max_itre=1)
        model = hs71()
        model.x[0].domain = pyo.Integers
        self.assertRaises(ApplicationError, solve, model)


class InPlaceOfIpopt(unittest.TestCase):
    """Through Pyomo's two interfaces to Ipopt, in a folder whose name has a space."""

    def setUp(self) -> None:
        folder = self.enterContext(tempfile.TemporaryDirectory(prefix="my runs "))
        self.enterContext(contextlib.chdir(folder))
        self.enterContext(LoggingIntercept(module="pyomo"))
        self.command = shutil.which("s2qp") or "s2qp"

    def ending(self, model: Any, **options: object) -> Any:
        solver = pyo.SolverFactory("ipopt", executable=self.command)
        return solver.solve(model, options=options, symbolic_solver_labels=True).solver

    def assert_ends(self, condition: Any, model: Any, **options: object) -> None:
        self.assertEqual(self.ending(model, **options).termination_condition, condition)

    def test_the_options_that_idaes_sets(self) -> None:
        model = hs71()
        options = {"nlp_scaling_method": "gradient-based", "linear_solver": "ma57"}
        self.assert_ends(Condition.optimal, model, tol=1e-6, max_iter=200, **options)
        self.assertAlmostEqual(pyo.value(model.cost), 17.0140173, places=5)

    def test_scaling_factors_and_the_largest_violation(self) -> None:
        """Pure water: [H⁺][OH⁻] = 1e-14, and the charges balance."""
        model = pyo.ConcreteModel()
        model.ions = pyo.Var(range(2), bounds=(0, None), initialize=1e-2)
        acid, base = model.ions.values()
        model.water = pyo.Constraint(expr=acid * base == 1e-14)
        model.charge = pyo.Constraint(expr=acid == base)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.water] = 1e14
        self.assert_ends(Condition.optimal, model, nlp_scaling_method="user-scaling")
        self.assertAlmostEqual(-math.log10(acid.value), 7, places=6)

        model = hs71()
        self.assert_ends(Condition.optimal, model, tol=0.1, constr_viol_tol=1e-10)
        self.assertAlmostEqual(pyo.value(model.sphere), 40, delta=1e-10)

    def test_limits_from_each_place(self) -> None:
        self.assert_ends(Condition.maxIterations, hs71(), max_cpu_time=1e-9)
        self.assert_ends(Condition.maxIterations, hs71(), OF_max_iter=1)
        options = Path("ipopt.opt").absolute()
        options.write_text("max_iter 1\n")
        self.assert_ends(Condition.maxIterations, hs71(), option_file_name=str(options))
        self.assert_ends(Condition.optimal, hs71())
        Path("ipopt").symlink_to(self.command)
        self.command = str(Path("ipopt").absolute())
        self.assert_ends(Condition.maxIterations, hs71())

    def test_the_log_is_shown_and_written(self) -> None:
        log = Path("solver.log").absolute()
        with contextlib.redirect_stdout(io.StringIO()) as shown:
            solver = pyo.SolverFactory("ipopt", executable=self.command)
            solver.solve(hs71(), tee=True, options={"output_file": str(log)})
        for text in (shown.getvalue(), log.read_text()):
            self.assertRegex(text, r"\n +3 +1\.7\d+e")

    def test_the_newer_interface_reads_the_log(self) -> None:
        options = {"mu_strategy": "adaptive", "ma27_liw_init_factor": 10}
        solver = Ipopt(executable=self.command)
        results = solver.solve(hs71(), time_limit=60, solver_options=options)
        log = results.extra_info.iteration_log
        self.assertEqual(len(log), results.extra_info.iteration_count + 1)
        self.assertAlmostEqual(log[len(log) - 1]["objective"], 17.0140173, places=6)

    def test_one_of_two_objectives_is_named(self) -> None:
        model = hs71()
        model.second = pyo.Objective(expr=model.x[1])
        self.assertIn("`cost`", self.ending(model).message)
        self.assertIn("`second`", self.ending(model, objno=2).message)
        self.assertAlmostEqual(pyo.value(model.second), 1, places=6)


if __name__ == "__main__":
    unittest.main()
