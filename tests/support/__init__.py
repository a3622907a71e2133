"""Code that the tests share: oracles, small studies, and a stand-in for the workflow."""
