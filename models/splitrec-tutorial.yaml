# The files that SecretFlow's SplitRec BST tutorial writes, with the tutorial's settings.
# Put its four train_data_*.csv and test_data_*.csv files beside this one.
name: splitrec-tutorial
model: bst-plus
parties:
  alice:
    data: { train: train_data_alice.csv, test: test_data_alice.csv }
    label: { column: label, positive_above: 3 }
    features:
      user_id: { type: category, dim: 8 }
      target_movie_id: { type: category, dim: 9, target: true }
      sequence_movie_ids: { type: sequence, length: 4, shares: target_movie_id, padding: "0" }
  bob:
    data: { train: train_data_bob.csv, test: test_data_bob.csv }
    features:
      gender: { type: category, dim: 8 }
      age_group: { type: category, dim: 8 }
      occupation: { type: category, dim: 8 }
transformer: { heads: 3, layers: 1, feed_forward: 9, dropout: 0.2 }
fuse: { hidden: [64] }
training: { epochs: 1, batch_size: 128, learning_rate: 0.01, shuffle: false, seed: 1234 }
