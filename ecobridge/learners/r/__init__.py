"""R's learners, run through rpy2. Nothing here starts R until a learner is fitted."""
