"""SCIP on the undecomposed model."""

from peers.programs import compiled, names, scip_model, undecomposed


def prepare(problem, setting, gap, limit):
    models = compiled(problem)
    whole = undecomposed(models)
    return runner(scip_model(whole, names("x", range(whole.size))), models.sign, gap, limit)


def runner(model, sign, gap, limit):
    model.setParams({"limits/gap": gap, "limits/time": limit})

    def run():
        model.optimize()
        return {
            "objective": sign * model.getPrimalbound() if model.getNSols() else None,
            "proved": model.getStatus() in ("optimal", "gaplimit"),
        }

    return run
