"""The Lightning side: the dataset, the two modules, and what watches over a run."""
