"""The NDLM the slow way: full covariance matrices on a wide, fine grid. No Kalman filter."""

import numpy as np
from scipy import stats


class DensePosterior:
    def __init__(self, analysis, doses, data, points=140):
        arms, count = len(data.patients), len(doses)
        priors = [analysis.placebo, *[analysis.ndlm.first_dose] * count, analysis.comparator][:arms]
        self.count, self.data, self.analysis = count, data, analysis
        self.prior_mean = np.array([prior.mean for prior in priors])
        self.base = np.diag([prior.sd**2 for prior in priors])
        self.base[1 : count + 1, 1 : count + 1] = analysis.ndlm.first_dose.sd**2
        self.walk = np.zeros((arms, arms))
        self.walk[1 : count + 1, 1 : count + 1] = np.minimum.outer(doses, doses) - doses[0]
        centres = 2 * np.log([analysis.sigma.centre, analysis.ndlm.tau.centre])
        box = [(centre - 10, centre + 18) for centre in centres]
        for _ in range(3):  # zoom in on where the weight is
            axes = [np.linspace(low, high, points) for low, high in box]
            self._weigh(*(np.exp(grid.ravel()) for grid in np.meshgrid(*axes, indexing="ij")))
            table = self.weight.reshape(points, points)
            box = []
            for axis, margin in zip(axes, (table.sum(1), table.sum(0)), strict=True):
                kept = np.flatnonzero(margin > 1e-12)
                box.append((axis[max(kept[0] - 1, 0)], axis[min(kept[-1] + 1, points - 1)]))

    def _weigh(self, sigma2, tau2):
        data, seen = self.data, np.flatnonzero(self.data.patients)
        prior = self.base + tau2[:, None, None] * self.walk
        noise = sigma2[:, None, None] * np.diag(1 / data.patients[seen])
        marginal = prior[:, seen][:, :, seen] + noise
        inverse, surprise = np.linalg.inv(marginal), (data.mean - self.prior_mean)[seen]
        log_weight = -0.5 * (np.linalg.slogdet(marginal)[1] + inverse @ surprise @ surprise)
        within = data.patients.sum() - len(seen)
        log_weight -= 0.5 * (within * np.log(sigma2) + data.sum_of_squares.sum() / sigma2)
        for variance, scale in ((sigma2, self.analysis.sigma), (tau2, self.analysis.ndlm.tau)):
            shape = scale.weight / 2
            log_weight += stats.invgamma.logpdf(variance, shape, scale=shape * scale.centre**2)
            log_weight += np.log(variance)
        self.weight = np.exp(log_weight - log_weight.max())
        self.weight /= self.weight.sum()
        gain = prior[:, :, seen] @ inverse
        self.means = self.prior_mean + gain @ surprise
        self.covariances = prior - gain @ prior[:, seen]

    @property
    def mean(self):
        return self.weight @ self.means

    @property
    def sd(self):
        variances = np.diagonal(self.covariances, axis1=1, axis2=2)
        return np.sqrt(self.weight @ (variances + (self.means - self.mean) ** 2))

    def prob_effect_above(self, margin):
        doses = np.arange(1, self.count + 1)
        lead = self.means[:, doses] - self.means[:, :1] - margin
        variance = self.covariances[:, doses, doses] + self.covariances[:, :1, 0]
        return self.weight @ stats.norm.cdf(lead / np.sqrt(variance))

    def effect_draws(self, draws, rng):
        cells = rng.choice(len(self.weight), draws, p=self.weight)
        used, which = np.unique(cells, return_inverse=True)
        roots = np.linalg.cholesky(self.covariances[used])[which]
        theta = self.means[cells] + (roots @ rng.normal(size=(draws, len(self.mean), 1)))[..., 0]
        return theta[:, 1 : self.count + 1] - theta[:, :1]
