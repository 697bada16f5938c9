#pragma once
// Between a caller's arrays, which are by port, and the tensors of a share, which are by family.
#include "frontends/workflows/reasoner/observation_cache.hpp"

namespace ndprop {

inline int columns_of(const Share& share) { return share.batches[0].example_count; }

// For an array [example][value].
Transfer transfer(const Share& share, std::size_t values, const float* from, float* to, Transfer::Way way);

// These take `array` in the device's memory. The second class of a lone atom is its being false.
void take_input(Tape& tape, const Share& share, const Port& port, const float* array, const Tensor& scores,
                bool are_logits);
void give_gradient(Tape& tape, const Share& share, const Port& port, const Tensor& scores, float* array,
                   bool are_logits);
void give_degrees(Tape& tape, const Share& share, const Port& port, const Tensor& degrees, float* array);
void take_world(Tape& tape, const Share& share, const Port& port, const float* array, const Tensor& world);
void give_world(Tape& tape, const Share& share, const Port& port, const Tensor& world, float* array);

enum class Numbers { degrees, probabilities, logits, finite_logits, classes };
// Throws, naming the input and the example. `array` is in the device's memory.
void check_array(Device& device, const Port& port, std::size_t index, const float* array,
                 std::size_t examples, Numbers kind);

}  // namespace ndprop
