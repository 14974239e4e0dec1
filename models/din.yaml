# The Deep Interest Network: the history is summed by attention to the target, with no Transformer.
# Copy it into the folder that 'splitbst prepare movielens ml-1m --out data' writes.
name: din
model: din
parties:
  alice:
    data: { train: alice/train.csv, test: alice/test.csv }
    label: { column: label, positive_above: 3 }
    features:
      user_id: { type: category, dim: 8 }
      target_movie_id: { type: category, dim: 8, target: true }
      sequence_movie_ids: { type: sequence, length: 4, shares: target_movie_id, padding: "0" }
  bob:
    data: bob/users.csv
    key: user_id
    features:
      gender: { type: category, dim: 8 }
      age_group: { type: category, dim: 8 }
      occupation: { type: category, dim: 8 }
fuse: { hidden: [64, 32] }
training: { epochs: 5, batch_size: 256, validation_fraction: 0.05, patience: 1 }
