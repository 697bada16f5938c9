#pragma once
// ndprop.h with ownership and exceptions, for C++17 and later.
#include <ndprop/ndprop.h>

#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace ndprop {
inline namespace v1 {

struct Error : std::runtime_error {
  explicit Error(ndprop_status cause) : std::runtime_error(ndprop_last_error()), status(cause) {}
  ndprop_status status;
};

using Model = std::vector<uint8_t>;  // atom a is entry a - 1

namespace detail {

inline void check(ndprop_status status) {
  if (status != NDPROP_OK) throw Error(status);
}

template <class T, void (*Destroy)(T*)>
class Handle {
 public:
  T* get() const { return owned_.get(); }

 protected:
  template <class Create, class... Arguments>
  explicit Handle(Create create, Arguments... arguments) {
    T* made = nullptr;
    detail::check(create(arguments..., &made));
    owned_.reset(made);
  }

 private:
  std::unique_ptr<T, void (*)(T*)> owned_{nullptr, Destroy};
};

}  // namespace detail

class Context : public detail::Handle<ndprop_context, ndprop_context_destroy> {
 public:
  static Context cpu(int threads = 0) { return Context(threads); }
  static Context cuda(void* stream, const ndprop_allocator* allocator = nullptr) {
    return {stream, allocator};
  }

 private:
  explicit Context(int threads) : Handle(ndprop_context_create_cpu, threads) {}
  Context(void* stream, const ndprop_allocator* allocator)
      : Handle(ndprop_context_create_cuda, stream, allocator) {}
};

class Program : public detail::Handle<ndprop_program, ndprop_program_destroy> {
 public:
  Program() : Handle(ndprop_program_create) {}
  static Program load(const std::string& path) { return {ndprop_program_load, path}; }
  static Program parse(const std::string& text) { return {ndprop_program_parse, text}; }

  int32_t add_atom(const char* name = nullptr) {
    int32_t atom = 0;
    detail::check(ndprop_program_add_atom(get(), name, &atom));
    return atom;
  }
  void add_rule(const std::vector<int32_t>& head, const std::vector<int32_t>& body, bool choice = false) {
    detail::check(ndprop_program_add_rule(get(), choice ? 1 : 0, head.data(), head.size(), body.data(),
                                          body.size(), nullptr, 0));
  }
  int32_t atoms() const { return ndprop_program_atoms(get()); }
  int32_t find_atom(const std::string& name) const { return ndprop_program_find_atom(get(), name.c_str()); }
  std::string atom_name(int32_t atom) const { return ndprop_program_atom_name(get(), atom); }

  // At most `most` models (0: all).
  std::vector<Model> solve(size_t most = 1, double seconds = 0, bool* exhausted = nullptr) const {
    struct State {
      std::vector<Model> models;
      size_t most, atoms;
    } state{{}, most, static_cast<size_t>(atoms())};
    const auto keep = [](const uint8_t* model, void* user) {
      State& own = *static_cast<State*>(user);
      own.models.emplace_back(model, model + own.atoms);
      return own.models.size() != own.most ? 1 : 0;
    };
    int done = 0;
    detail::check(ndprop_solve(get(), seconds, keep, &state, &done));
    if (exhausted) *exhausted = done != 0;
    return std::move(state.models);
  }

 private:
  Program(ndprop_status (*read)(const char*, ndprop_program**), const std::string& text)
      : Handle(read, text.c_str()) {}
};

class Layer : public detail::Handle<ndprop_layer, ndprop_layer_destroy> {
 public:
  Layer(Context& context, const Program& program, ndprop_logic logic, int lanes, int sweeps = 10)
      : Handle(ndprop_layer_create, context.get(), program.get(), logic, lanes, sweeps) {}

  int32_t atoms() const { return ndprop_layer_atoms(get()); }
  int32_t violation_atom() const { return ndprop_layer_violation_atom(get()); }
  void forward(const float* facts, const float* falsity, float* truth) {
    detail::check(ndprop_layer_forward(get(), facts, falsity, truth));
  }
  void backward(const float* facts, const float* falsity, const float* grad_truth, float* grad_facts,
                float* grad_falsity) {
    detail::check(ndprop_layer_backward(get(), facts, falsity, grad_truth, grad_facts, grad_falsity));
  }
};

class Policy : public detail::Handle<ndprop_policy, ndprop_policy_destroy> {
 public:
  enum class Kind { recurrent, messages };

  // Loads one; a null path gives the built-in policy.
  explicit Policy(Context& context, const char* path = nullptr)
      : Handle(ndprop_policy_load, context.get(), path) {}
  // Trains one.
  Policy(Context& context, const std::vector<const ndprop_program*>& programs, int epochs, uint32_t seed,
         Kind kind = Kind::recurrent)
      : Handle(kind == Kind::messages ? ndprop_policy_train_messages : ndprop_policy_train, context.get(),
               programs.data(), programs.size(), epochs, seed) {}

  void save(const std::string& path) const { detail::check(ndprop_policy_save(get(), path.c_str())); }
  std::optional<Model> solve(const Program& program, uint32_t seed = 0) {
    Model model(static_cast<size_t>(program.atoms()) + 1);
    int found = 0;
    detail::check(ndprop_policy_solve(get(), program.get(), seed, model.data(), &found));
    model.pop_back();
    return found ? std::optional<Model>(std::move(model)) : std::nullopt;
  }
};

}  // namespace v1
}  // namespace ndprop
