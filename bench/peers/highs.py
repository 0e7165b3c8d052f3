"""HiGHS on the undecomposed model. A setting, if there is one, names its LP method."""

import highspy
import numpy as np

from peers.programs import compiled, undecomposed


def prepare(problem, setting, gap, limit):
    models = compiled(problem)
    whole = undecomposed(models)
    matrix = whole.matrix
    highs = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": gap, "time_limit": limit, "solver": setting or "choose"}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(whole.size, matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), whole.constant),
        *(whole.cost, whole.lower, whole.upper, whole.row_lower, whole.row_upper),
        *(matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        whole.integer.astype(np.int32),
    )

    def run():
        highs.run()
        found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return {
            "objective": models.sign * highs.getObjectiveValue() if found else None,
            "proved": highs.getModelStatus() == highspy.HighsModelStatus.kOptimal,
        }

    return run
