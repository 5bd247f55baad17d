def delta_rule(rate, pre, error):
    return rate * pre * error
