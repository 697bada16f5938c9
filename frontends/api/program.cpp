#include "frontends/api/handles.hpp"
#include "frontends/workflows/query.hpp"
#include "frontends/workflows/solve.hpp"

using namespace ndprop;
using namespace ndprop::api;

namespace {

ndprop_program* wrap(LoadedProgram loaded) {
  auto handle = std::make_unique<ndprop_program>();
  static_cast<LoadedProgram&>(*handle) = std::move(loaded);
  for (const std::string_view name : handle->program.names()) {
    handle->names.emplace_back(name);
    if (!name.empty()) handle->atoms.emplace(name, handle->names.size());
  }
  return handle.release();
}

ndprop_program* wrap_text(const std::vector<Source>& sources) {
  LoadedProgram loaded{read_program(sources, hooked().reading), sources};
  // It may be grounded again, when the files that it includes have changed or gone.
  if (sources[0].text.find("#include") != std::string::npos)
    loaded.sources[0] = {sources[0].name, loaded.whole_text, /*is_generated=*/true};
  return wrap(std::move(loaded));
}

Atom checked_atom(const Program& program, Weight number) {
  if (number < 1 || number > program.atoms)
    fail("there is no atom ", number, ": the program has ", program.atoms);
  return static_cast<Atom>(number - 1);
}

}  // namespace

ndprop_status ndprop_program_create(ndprop_program** program) {
  return create(program, {}, [] {
    Program empty;
    empty.origin = "<rules>";
    return wrap({{std::move(empty)}});
  });
}

ndprop_status ndprop_program_load(const char* path, ndprop_program** program) {
  return create(program, {}, [&] { return wrap_text(load_sources({&needed(path, "path")})); });
}

ndprop_status ndprop_program_parse(const char* text, ndprop_program** program) {
  return create(program, {}, [&] {
    return wrap_text({{"<text>", decode_text(&needed(text, "text"), "<text>")}});
  });
}

void ndprop_program_destroy(ndprop_program* program) { delete program; }

ndprop_status ndprop_program_add_atom(ndprop_program* program, const char* name, int32_t* atom) {
  return guarded([&] {
    Program& rules = needed(program, "program").program;
    needed(atom, "atom") = 0;
    if (name && !program->atoms.emplace(name, rules.atoms + 1).second)
      fail("there is already an atom named ", name);
    program->sources.clear();
    program->names.emplace_back(name ? name : "");
    *atom = static_cast<int32_t>(name ? rules.add_named_atom(name) : rules.add_atom()) + 1;
  });
}

ndprop_status ndprop_program_add_rule(ndprop_program* program, int choice, const int32_t* head,
                                      size_t head_size, const int32_t* body, size_t body_size,
                                      const int32_t* weights, int32_t bound) {
  return guarded([&] {
    Program& rules = needed(program, "program").program;
    std::vector<Atom> atoms;
    std::vector<Literal> literals;
    std::vector<Weight> own_weights;
    for (size_t i = 0; i < head_size; ++i) atoms.push_back(checked_atom(rules, (&needed(head, "head"))[i]));
    for (size_t i = 0; i < body_size; ++i) {
      const Weight literal = (&needed(body, "body"))[i];
      literals.push_back(literal < 0 ? negative(checked_atom(rules, -literal))
                                     : positive(checked_atom(rules, literal)));
      if (weights && own_weights.emplace_back(weights[i]) < 0)
        fail("the weight ", weights[i], " is negative");
    }
    rules.add({atoms, literals, choice != 0, weights != nullptr, own_weights, bound});
    program->sources.clear();
  });
}

int32_t ndprop_program_atoms(const ndprop_program* program) {
  return program ? static_cast<int32_t>(program->program.atoms) : 0;
}

int ndprop_program_has_costs(const ndprop_program* program) {
  return program && !program->program.minimize.empty() ? 1 : 0;
}

const char* ndprop_program_text(const ndprop_program* program) {
  return program && !program->sources.empty() ? program->whole_text.c_str() : "";
}

const char* ndprop_program_network(const ndprop_program* program, size_t index, const char** classes) {
  if (!program || index >= program->networks.size()) return nullptr;
  if (classes) *classes = program->networks[index].classes.c_str();
  return program->networks[index].name.c_str();
}

int32_t ndprop_program_find_atom(const ndprop_program* program, const char* name) {
  int32_t atom = 0;
  guarded([&] {
    if (const auto found = needed(program, "program").atoms.find(&needed(name, "name"));
        found != program->atoms.end())
      atom = found->second;
  });
  return atom;
}

const char* ndprop_program_atom_name(const ndprop_program* program, int32_t atom) {
  return atom >= 1 && atom <= ndprop_program_atoms(program) ? program->names[atom - 1].c_str() : "";
}

ndprop_status ndprop_solve(const ndprop_program* program, double seconds, ndprop_on_model on_model,
                           void* user, int* exhausted) {
  return guarded([&] {
    auto& hear = needed(on_model, "on_model");
    const Stop stop{.seconds = seconds, .asked = hooked().stop().asked};
    if (const Program& rules = needed(program, "program").program; !rules.chances.empty()) {
      const Ranking best = most_probable_of(read_with_facts(program->sources, {}, hooked(), &rules), 1, stop);
      if (best.stopped && hooked().stop()()) throw Stopped{};
      for (const ProbableModel& found : best.models) hear(found.model.data(), user);
      if (exhausted) *exhausted = best.stopped ? 0 : 1;
      return;
    }
    const Enumerated result =
        ProgramSolver({.request = {.models = 0}, .device = {.kind = "cpu", .threads = 1}}, hooked())
            .solve(needed(program, "program").program, stop,
                   [&](const Solution& solution) { return hear(solution.model.data(), user) != 0; });
    if (result.stopped && hooked().stop()()) throw Stopped{};
    if (exhausted) *exhausted = result.exhausted ? 1 : 0;
  });
}

ndprop_status ndprop_program_show(const ndprop_program* program, const uint8_t* model, ndprop_on_atom on_atom,
                                  void* user) {
  return guarded([&] {
    const Program& rules = needed(program, "program").program;
    if (rules.atoms > 0) needed(model, "model");
    for (const std::string_view text : rules.shown({model, model + rules.atoms}))
      needed(on_atom, "on_atom")(0, std::string(text).c_str(), 1, 1, user);
  });
}
