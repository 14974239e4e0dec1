"""The prepared jobs' networks in PyTorch eager, unsplit, with stock modules and the data already in tensors.

The timeline network lacks the job's three number features, which favours PyTorch.
Usage: pytorch_eager.py tutorial|timeline|wide THREADS. Prints rows per second.
"""
import sys
import time

import torch
from torch import nn

USERS, MOVIES, GENRES, GENRE_SLOTS = 6042, 3700, 20, 6
SHAPES = {
    "tutorial": dict(batch=128, length=4, width=9, heads=3, feed_forward=9, dropout=0.2, steps=400, rich=False),
    "timeline": dict(batch=1024, length=20, width=16, heads=2, feed_forward=32, dropout=0.0, steps=20, rich=True),
    "wide": dict(batch=256, length=50, width=64, heads=2, feed_forward=256, dropout=0.1, steps=8, rich=False, layers=2),
}


class BstPlus(nn.Module):
    def __init__(self, length: int, width: int, heads: int, feed_forward: int, dropout: float, rich: bool, layers: int = 1):
        super().__init__()
        self.rich = rich
        self.movies = nn.Embedding(MOVIES, width)
        self.profile = nn.ModuleList(nn.Embedding(size, 8) for size in (4, 9, 23))
        if rich:
            self.genres, self.ratings, self.gaps = nn.EmbeddingBag(GENRES, width, padding_idx=0), nn.Embedding(7, width), nn.Embedding(34, width)
            self.genres_of = torch.randint(GENRES, (MOVIES, GENRE_SLOTS))
        else:
            self.users = nn.Embedding(USERS, 8)
        self.positions = nn.Parameter(torch.randn(length, width) * 0.05)
        self.encoder = nn.TransformerEncoder(nn.TransformerEncoderLayer(width, heads, feed_forward, dropout, batch_first=True), layers)
        self.attention = nn.Sequential(nn.Linear(4 * width, 16), nn.Sigmoid(), nn.Linear(16, 1))
        self.fuse = nn.Sequential(nn.Linear(2 * width + 24 + (0 if rich else 8), 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, user, target, history, ratings, gaps, profile) -> torch.Tensor:
        # Adding the genres to the whole table once is cheaper than looking them up at every position.
        movies = self.movies.weight + self.genres(self.genres_of) if self.rich else self.movies.weight
        query, padded = nn.functional.embedding(target, movies), history == 0
        items = nn.functional.embedding(history, movies) + self.positions
        keys = self.encoder(items + self.ratings(ratings) + self.gaps(gaps) if self.rich else items, src_key_padding_mask=padded)
        queries = query.unsqueeze(1).expand_as(keys)
        scores = self.attention(torch.cat([queries, keys, queries - keys, queries * keys], -1)).squeeze(-1)
        pooled = (scores.masked_fill(padded, -1e9).softmax(-1).unsqueeze(1) @ keys).squeeze(1)
        parts = [query, pooled, *(table(profile[:, column]) for column, table in enumerate(self.profile))]
        return self.fuse(torch.cat(parts if self.rich else [self.users(user), *parts], -1)).squeeze(-1)


def rows_per_second(batch: int, steps: int, **shape) -> float:
    model = BstPlus(**shape)
    optimiser = torch.optim.Adam(model.parameters(), 0.003)
    lists = (batch, shape["length"])
    batches = [
        (torch.randint(USERS, (batch,)), torch.randint(1, MOVIES, (batch,)), torch.randint(1, MOVIES, lists),
         torch.randint(7, lists), torch.randint(34, lists), torch.randint(4, (batch, 3)), torch.randint(2, (batch,)).float())
        for _ in range(steps + steps // 4)
    ]
    for step, (*inputs, labels) in enumerate(batches):
        if step == steps // 4:
            started = time.perf_counter()
        optimiser.zero_grad(set_to_none=True)
        nn.functional.binary_cross_entropy_with_logits(model(*inputs), labels).backward()
        optimiser.step()
    return batch * steps / (time.perf_counter() - started)


torch.set_num_threads(int(sys.argv[2]))
print("result", rows_per_second(**SHAPES[sys.argv[1]]))
