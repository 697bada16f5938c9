#pragma once
// Fills in what the user left open about a network, from the training data.
#include "datasets/examples/examples.hpp"

namespace ndprop {

// Gives wiring.networks[network] its input shape and layers if it has none, and its numbers' statistics.
// Bad cells are passed over: read_examples refuses them.
void suit_to_data(Wiring& wiring, std::size_t network, const Table& table, const ImageSource& source,
                  const Limits& limits);

}  // namespace ndprop
