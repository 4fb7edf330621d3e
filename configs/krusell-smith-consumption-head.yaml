# `krusell-smith` with the paper's consumption head: the network predicts falling marginal
# propensities to consume on the grid of wealth. The same options switch `den-haan`.
# It must learn the kink at the borrowing limit, so the check warns of larger errors there.
economy: krusell-smith
options: {head: consumption}
