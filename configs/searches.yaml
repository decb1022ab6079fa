# Binary against optimal segmentation, on five test signals and a short bump.
# The signals are from Fryzlewicz (2014), Ann. Statist. 42, Appendix B. Each is also run with no change.
name: searches
seed: 1
replicates: 1000
model:
  - family: normal_mean  # blocks
    length: 2048
    mean: 0
    sd: 10
    change:
      steps: [
        {after: 204, mean: 14.64}, {after: 266, mean: -3.66}, {after: 307, mean: 7.32},
        {after: 471, mean: -7.32}, {after: 511, mean: 10.98}, {after: 819, mean: -4.39},
        {after: 901, mean: 3.29}, {after: 1331, mean: 19.03}, {after: 1556, mean: 7.68},
        {after: 1597, mean: 15.37}, {after: 1658, mean: 0},
      ]
  - family: normal_mean  # fms
    length: 497
    mean: -0.18
    sd: 0.3
    change:
      steps: [
        {after: 138, mean: 0.08}, {after: 225, mean: 1.07}, {after: 242, mean: -0.53},
        {after: 299, mean: 0.16}, {after: 308, mean: -0.69}, {after: 332, mean: -0.16},
      ]
  - family: normal_mean  # mix
    length: 560
    mean: 7
    sd: 4
    change:
      steps: [
        {after: 10, mean: -7}, {after: 20, mean: 6}, {after: 40, mean: -6},
        {after: 60, mean: 5}, {after: 90, mean: -5}, {after: 120, mean: 4},
        {after: 160, mean: -4}, {after: 200, mean: 3}, {after: 250, mean: -3},
        {after: 300, mean: 2}, {after: 360, mean: -2}, {after: 420, mean: 1},
        {after: 490, mean: -1},
      ]
  - family: normal_mean  # teeth10
    length: 140
    mean: 0
    sd: 0.4
    change:
      steps: [
        {after: 10, mean: 1}, {after: 20, mean: 0}, {after: 30, mean: 1},
        {after: 40, mean: 0}, {after: 50, mean: 1}, {after: 60, mean: 0},
        {after: 70, mean: 1}, {after: 80, mean: 0}, {after: 90, mean: 1},
        {after: 100, mean: 0}, {after: 110, mean: 1}, {after: 120, mean: 0},
        {after: 130, mean: 1},
      ]
  - family: normal_mean  # stairs10
    length: 150
    mean: 1
    sd: 0.3
    change:
      steps: [
        {after: 10, mean: 2}, {after: 20, mean: 3}, {after: 30, mean: 4},
        {after: 40, mean: 5}, {after: 50, mean: 6}, {after: 60, mean: 7},
        {after: 70, mean: 8}, {after: 80, mean: 9}, {after: 90, mean: 10},
        {after: 100, mean: 11}, {after: 110, mean: 12}, {after: 120, mean: 13},
        {after: 130, mean: 14}, {after: 140, mean: 15},
      ]
  - family: normal_mean  # 20 of 500 values are raised by 1.5 sd
    length: 500
    change: {after: 240, until: 260, mean: 1.5}
statistics:
  - lrt: {search: binary, resamples: 199}
  - lrt: {search: optimal}
alpha: 0.05
