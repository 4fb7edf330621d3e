"""A long path in segments, against the same path walked period by period."""

import numpy as np
import pytest
import torch

from seqspace.study import segments
from seqspace.study.scenarios import as_shocks, random_series


@pytest.mark.parametrize("periods", [2000, 2003])
def test_segments_give_the_walked_path_and_its_last_period(linearised, periods):
    model = linearised("growth").model
    shocks = as_shocks(model.process, random_series(model.process, periods, 1), slice(None))
    rows, last = segments.side_by_side(model, shocks, model.rest(1))
    today, walked = model.rest(1), []
    for period in range(periods):
        today = model.step(today, shocks.map(lambda value, t=period: value[t : t + 1]))
        walked.append(torch.stack([*model.economy.variables(today.values).values()], -1))
    walked = torch.cat(walked)
    assert ((rows - walked).abs() < 1e-6 * walked.std(0)).all()
    np.testing.assert_allclose(last.values.x, today.values.x, atol=1e-8)


def test_a_path_that_never_forgets_is_left_to_be_walked(linearised):
    model = linearised("growth").model
    model.economy.motion = torch.eye(len(model.economy.motion)).double()
    shocks = as_shocks(model.process, random_series(model.process, 2000, 1), slice(None))
    assert segments.side_by_side(model, shocks, model.rest(1)) is None
