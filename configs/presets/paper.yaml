# The paper's table of hyperparameters, which are the defaults of the settings. Where its text and its authors' code
# differ, they follow the code.
{}
