"""Writes fixtures/layers/*.safetensors: PyTorch's values and gradients for small networks. It needs torch."""

from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import nn


class Residual(nn.Sequential):
    def forward(self, values):
        return values + super().forward(values)


def networks():
    yield (
        "windows",
        (3, 11, 9),
        "conv(7,3,padding=1) relu maxpool(3,stride=2,padding=1) conv(5,5,2,2) avgpool(2) flatten linear",
        [
            nn.Conv2d(3, 7, 3, padding=1),
            nn.ReLU(),
            nn.MaxPool2d(3, 2, 1),
            nn.Conv2d(7, 5, 5, 2, 2),
            nn.AvgPool2d(2),
            nn.Flatten(),
            nn.Linear(5, 4),
        ],
    )
    yield (
        "blocks",
        (1, 6, 6),
        "conv(4,1) residual(conv(4,3,padding=1) groupnorm(2) relu) avgpool(3,2,1) "
        "flatten linear(9) relu dropout(0) linear",
        [
            nn.Conv2d(1, 4, 1),
            Residual(nn.Conv2d(4, 4, 3, padding=1), nn.GroupNorm(2, 4), nn.ReLU()),
            nn.AvgPool2d(3, 2, 1),
            nn.Flatten(),
            nn.Linear(36, 9),
            nn.ReLU(),
            nn.Dropout(0),
            nn.Linear(9, 4),
        ],
    )
    yield (
        "fused",
        (3, 32, 32),
        "conv(5,5) maxpool(2) relu conv(7,5) maxpool(2) relu flatten linear",
        [
            nn.Conv2d(3, 5, 5),
            nn.MaxPool2d(2),
            nn.ReLU(),
            nn.Conv2d(5, 7, 5),
            nn.MaxPool2d(2),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(175, 4),
        ],
    )


torch.manual_seed(0)
for name, shape, text, layers in networks():
    net = nn.Sequential(*layers)
    for weights in net.parameters():
        nn.init.uniform_(weights, -0.3, 0.3)
    inputs, seed = torch.randn(2, *shape, requires_grad=True), torch.randn(2, 4)
    outputs = net(inputs)
    outputs.backward(seed)
    columns = {"input": inputs, "output": outputs, "seed": seed, "grad.input": inputs.grad}
    stored = {key: value.detach().flatten(1).T.contiguous() for key, value in columns.items()}
    stored.update(net.state_dict())
    stored.update({f"grad.net.{key}": weights.grad for key, weights in net.named_parameters()})
    metadata = {"network": f"{'x'.join(map(str, shape))} {text}", "torch": str(torch.__version__)}
    save_file(stored, Path(__file__).parent / f"fixtures/layers/{name}.safetensors", metadata)
