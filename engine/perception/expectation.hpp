#pragma once
// Learns a program's probabilities where it has no networks, by expectation-maximisation.
//
// A likelihood is a polynomial in the degrees, with no negative coefficient. A degree times the gradient of
// its logarithm is how often that outcome is expected to have been taken, and setting each rule's
// probabilities by those counts never lowers the likelihood (Baum and Eagon, 1967). An instance that an
// example does not depend on is not in its circuit, and so does not hold the others back.
#include "engine/reasoner/host_losses.hpp"

namespace ndprop {

// Its arguments must outlive it. The reasoner is exact, and all the task's families are chances.
class Expectation {
 public:
  Expectation(Device& device, const Task& task, const Reasoner& reasoner);

  // Of each example; infinite for one that the probabilities rule out.
  const std::vector<float>& losses() const { return losses_; }
  // Works out the losses, and gives the next values.
  std::vector<double> step(const std::vector<double>& learnt);
  // Rules that no example depends on, by one of their probabilities. They keep their values.
  const std::vector<std::size_t>& unseen() const { return unseen_; }

 private:
  const Task& task_;
  const Reasoner& reasoner_;
  HostPasses passes_;
  std::vector<float> losses_;
  std::vector<std::size_t> unseen_;
};

}  // namespace ndprop
