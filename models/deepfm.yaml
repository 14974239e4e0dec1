# DeepFM: every pair of features is multiplied, across the parties too. Each feature is one field, since all have one dim.
# Copy it into the folder that 'splitbst prepare movielens ml-1m --out data' writes.
name: deepfm
parties:
  alice:
    data: { train: alice/train.csv, test: alice/test.csv }
    label: { column: label, positive_above: 3 }
    features:
      user_id: { type: category, dim: 8 }
      target_movie_id: { type: category, dim: 8, target: true }
  bob:
    data: bob/users.csv
    key: user_id
    features:
      gender: { type: category, dim: 8 }
      age_group: { type: category, dim: 8 }
      occupation: { type: category, dim: 8 }
fuse: { interaction: deepfm, hidden: [128, 32] }
training: { epochs: 5, batch_size: 256, validation_fraction: 0.05, patience: 1 }
