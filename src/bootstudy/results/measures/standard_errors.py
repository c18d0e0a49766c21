"""Measures of estimated standard errors."""

from bootstudy.methods.influence import Estimate, mean, variance
from bootstudy.methods.measure import MeanOfColumn, Measure, MethodFacts, Successes


class MeanSe(MeanOfColumn, names=("mean_se",)):
    """The mean of the estimated standard errors."""

    needs = ("standard_error",)
    power = 1
    words = "mean SE"
    gauges = ("mean_se",)


class ModelSe(Measure, names=("model_se",)):
    """The root of the mean of the squared standard errors, for comparison with empirical_se."""

    needs = ("standard_error",)
    words = "model SE"
    power = 2
    gauges = ("model_se",)
    is_root = True

    def estimate(self, s: Successes) -> Estimate:
        return mean(s["standard_error"] ** 2).root()


class SdSe(Measure, names=("sd_se",)):
    """The standard deviation of the estimated standard errors."""

    needs = ("standard_error",)
    power = 2
    words = "SD of the SE"
    gauges = ("sd_se",)
    is_root = True

    def estimate(self, s: Successes) -> Estimate:
        return variance(s["standard_error"]).root()


class RelativeError(Measure, names=("relative_error",)):
    """The percentage by which the root mean square of the estimated SEs exceeds the empirical SE."""

    needs = ("estimate", "standard_error")
    explained = True
    words = "relative error (%)"
    power = 2
    gauges = ("model_se", "empirical_se")

    def estimate(self, s: Successes) -> Estimate:
        return (mean(s["standard_error"] ** 2) / variance(s.about_truth("estimate"))).root().affine(100, -100)

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        return 0.0


class MeanBiasEstimate(MeanOfColumn, names=("mean_bias_estimate",)):
    """The mean of the estimates of bias."""

    needs = ("bias",)
    power = 1


class MeanMseEstimate(MeanOfColumn, names=("mean_mse_estimate",)):
    """The mean of the estimates of mean squared error."""

    needs = ("mse",)
    power = 2
    words = "mean MSE estimate"
    gauges = ("mean_mse_estimate",)


class MeanSeOfSe(MeanOfColumn, names=("mean_se_of_se",)):
    """The mean of the double bootstrap's estimates of sd_se."""

    needs = ("se_of_se",)
    power = 1
    words = "mean SE of the SE"
