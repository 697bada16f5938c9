// ArrayReasoner's questions about worlds.
#include <cmath>

#include "frontends/workflows/reasoner/array_reasoner.hpp"
#include "frontends/workflows/reasoner/arrays.hpp"

namespace ndprop {

void ArrayReasoner::give_worlds(const Share& share, const std::vector<Tensor>& world, float* const* arrays,
                                std::size_t examples_before) {
  for (const Port& port : setup_.plain.inputs)
    give_world(tape_, share, port, world[port.family], *arrays++ + examples_before * port.slots());
}

void ArrayReasoner::answer(const ArrayBatch& batch, const ArrayQuestion& question, const Pass& pass,
                           const Share& share) {
  using Kind = ArrayQuestion::Kind;
  if (share.first_impossible) refuse_impossible(*share.first_impossible);
  const std::vector<Port>& ports = setup_.plain.inputs;
  Questions questions = static_cast<const WorldReasoner&>(share.reasoner).questions(pass);
  const auto give_row = [&](const Tensor& row) {
    tape_.run(transfer(share, 1, row.data, question.results[0], Transfer::Way::out));
  };
  if (question.kind == Kind::log_probability) {
    std::vector<Tensor> world;
    for (const Tensor& input : pass.inputs) world.push_back(tape_.constant(1, input.columns));
    for (const Tensor& chance : std::span(world).subspan(setup_.plain.task.read_families()))
      tape_.run(Mix{chance.columns, nullptr, nullptr, 0, 0, -1, chance.data});  // not observed
    for (std::size_t i = 0; i < ports.size(); ++i)
      take_world(tape_, share, ports[i], question.world[i], world[ports[i].family]);
    give_row(questions.log_probability(world));
  } else if (question.kind == Kind::entropy) {
    give_row(questions.entropy());
  } else if (question.kind == Kind::marginals) {
    const std::vector<Tensor> marginals = questions.marginals();
    for (std::size_t i = 0; i < ports.size(); ++i)
      give_degrees(tape_, share, ports[i], marginals[ports[i].family], question.results[i]);
  } else if (question.kind == Kind::most_probable) {
    give_worlds(share, questions.likeliest_world(), question.results);
  } else {
    checked_cells(pass.batch.cells, static_cast<Size>(question.count));
    std::size_t draw = 0;
    for (const std::vector<Tensor>& world : questions.draw_worlds(static_cast<int>(question.count), pass.key))
      give_worlds(share, world, question.results, batch.examples * draw++);
  }
  if (!may_read(batch)) return;
  const std::vector<float> losses = tape_.read(questions.losses());
  if (const auto lost = std::ranges::find(losses, INFINITY); lost != losses.end())
    fail("example ", share.examples[lost - losses.begin()], ": ", why_no_world());
}

void ArrayReasoner::search_worlds(const ArrayBatch& batch, float* const* worlds, const Caller& caller) {
  const auto search = [&](const Pass& pass, const Share& share) {
    if (share.first_impossible) refuse_impossible(*share.first_impossible);
    const HostInputs inputs(pass);
    const std::size_t columns = share.examples.size();
    std::vector<float> classes(setup_.plain.task.all_slots().size() * columns);  // family by family
    for (std::size_t column = 0; column < columns; ++column) {
      const int example = share.examples[column];
      const std::optional<LikeliestWorld> best =
          for_search_.likeliest_world(example, inputs.of(column), caller.stop());
      if (!best && for_search_.is_impossible(example, caller.stop())) refuse_impossible(example);
      if (!best) fail("example ", example, ": ", why_no_world());
      for (std::size_t slot = 0; slot < best->classes.size(); ++slot)
        classes[slot * columns + column] = static_cast<float>(best->classes[slot]);
    }
    std::vector<Tensor> world;
    const float* next = classes.data();
    for (const Tensor& input : pass.inputs) {
      setup_.device.upload(world.emplace_back(tape_.constant(1, input.columns)).data, next,
                           input.columns * sizeof(float));
      next += input.columns;
    }
    give_worlds(share, world, worlds);
  };
  run(for_search_, batch, {}, caller, search, /*needs_surprises=*/true);
}

void ArrayReasoner::ask(const ArrayBatch& batch, const ArrayQuestion& question, const Caller& caller) {
  using Kind = ArrayQuestion::Kind;
  const bool is_exact = setup_.settings.kind == Reasoning::exact,
             may_search = question.kind == Kind::most_probable;
  const auto structures = [&] { return structures_.numbers_of(batch.texts(), caller); };
  const auto is_hard = [&](Structures::Number number) { return hard_structures_.contains(number); };
  if (may_search && (!is_exact || (!hard_structures_.empty() && std::ranges::any_of(structures(), is_hard))))
    return search_worlds(batch, question.results, caller);
  if (!is_exact)
    fail("only the most probable world can be asked for with ", reasoning_name(setup_.settings.kind),
         " reasoning; the other questions need exact reasoning");
  const std::vector<Port>& ports = setup_.plain.inputs;
  if (question.kind == Kind::log_probability && may_read(batch) && batch.examples > 0)
    setup_.device.on_stream(batch.stream, [&] {
      for (std::size_t i = 0; i < ports.size(); ++i)
        check_array(setup_.device, ports[i], i, question.world[i], batch.examples, Numbers::classes);
    });
  try {
    run(
        for_likelihoods_, batch, {question.has_one_result() ? question.grad_inputs : nullptr}, caller,
        [&](const Pass& pass, const Share& share) { answer(batch, question, pass, share); },
        /*needs_surprises=*/true);
  } catch (const CannotReason&) {
    if (!may_search) throw;
    for (const Structures::Number number : structures()) hard_structures_.insert(number);
    search_worlds(batch, question.results, caller);
  }
}

}  // namespace ndprop
