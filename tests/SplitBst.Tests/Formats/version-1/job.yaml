name: fixture
parties:
  alice:
    data: alice.csv
    label: label
    features:
      item: { type: category, dim: 4, target: true, attributes: { data: items.csv, features: { genres: { type: categories }, price: { type: number } } } }
      code: { type: category, dim: 2, hash_buckets: 7 }
      amount: { type: number, dim: 2, log: true }
      history: { type: sequence, length: 3, shares: item }
      stars: { type: category, along: history }
      times: { type: time-gap, along: history, until: time }
  bob:
    data: bob.csv
    key: user
    privacy: { bottleneck: 2, noise: 0.1, release: each-use }
    features:
      group: { type: category, dim: 2 }
      age: { type: number, dim: 2, buckets: 3 }
fuse: { hidden: [4] }
privacy: { labels: { noise: 1, epsilon: 3 } }
training: { epochs: 3, batch_size: 12, learning_rate: 0.01, validation_fraction: 0.25, patience: 3 }
