name: fixture
parties:
  alice:
    data: alice.csv
    label: { column: item, task: next-item, negatives: 2 }
    features:
      item: { type: category, dim: 4, target: true, min_count: 1, attributes: { data: items.csv, features: { brand: { type: category } } } }
      history: { type: sequence, length: 3, shares: item }
      times: { type: time-gap, along: history, until: time }
  bob:
    data: bob.csv
    key: user
    features:
      group: { type: category, dim: 2 }
fuse: { hidden: [4] }
training: { epochs: 3, batch_size: 12, learning_rate: 0.01, validation_fraction: 0.25, patience: 3 }
