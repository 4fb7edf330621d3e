"""The heads of version 0.1.0, which `options.head` selects with "planned" or "consumption".

Each class here extends its economy, and takes the shocks, the firm, income, the variables and the
steady state from it. It adds the earlier form of the rule and of the histogram, which train by
gradient steps. Saved runs name these heads, so what they compute must not change.
"""
