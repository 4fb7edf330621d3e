"""What a user hears before the core takes the slow method."""

from seqspace.model.model import Model

# On one core: for a step of any size, and for each unit of `Model.footprint` that it evaluates.
_SECONDS_A_STEP, _SECONDS_A_NUMBER = 4e-3, 3.3e-9


def why_gradient_steps(model: Model) -> str:
    recipe, anchored = model.recipe, all(head.anchored for head in model.network.heads)
    assert recipe.training.batch_size
    numbers = recipe.training.batch_size * (1 + len(model.quadrature)) * model.footprint
    steps = recipe.trainer["max_steps"]
    minutes = steps * (_SECONDS_A_STEP + _SECONDS_A_NUMBER * numbers) / 60
    took = "under a minute" if minutes < 1 else f"about {minutes:,.0f} min"
    other = "; training.method newton may be far quicker" * anchored
    return (
        f"this economy has no linear solution ({model.no_linear}), so it takes {steps:,} gradient "
        f"steps, {took} on one core{other}"
    )
