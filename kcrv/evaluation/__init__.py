"""From a comparison and a method to a result: the plan, the local runner and bundles."""
