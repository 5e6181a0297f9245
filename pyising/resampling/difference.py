"""The answer of a bootstrap's difference test."""

import pandas as pd


class Difference(pd.Series):
    """Three numbers and a flag, which print as a row of a table and not as mixed objects."""

    def __repr__(self) -> str:
        return pd.DataFrame([self.to_dict()], [self.name]).to_string(float_format="{:.3f}".format)
