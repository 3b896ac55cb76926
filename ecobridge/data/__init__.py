"""Files and frames in, one validated and encoded study/target pair out."""
