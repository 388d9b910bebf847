class Mender:
    def __init__(self, steps, parameters):
        self.steps = steps

    def mended_steps(self):
        return tuple(self.steps)

    def mend(self, expr):
        return expr
