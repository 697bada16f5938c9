#pragma once
// The one entry to every parser, for the fuzzer and for replaying its finds.
#include "datasets/examples/examples.hpp"
#include "datasets/formats/array_file.hpp"
#include "datasets/formats/picture_file.hpp"
#include "datasets/tables/facts_file.hpp"
#include "engine/io/files.hpp"
#include "engine/neural/storage.hpp"
#include "engine/search/search.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/language/ground_text.hpp"
#include "frontends/language/problog/translate.hpp"

namespace ndprop::test {

// Feeds bytes to a parser and to what uses its result. Returns false if they were refused; anything
// but a refusal, such as an internal error, escapes. It starts no program and includes no file.
inline bool feed(std::string_view parser, const std::string& bytes) try {
  const auto solve = [](const Program& program) { Search(program).next({0.2}); };
  if (parser == "idx") {
    Array::parse(bytes, "fuzz");
  } else if (parser == "picture") {
    Limits small;
    small.pixels = 1 << 16;
    decode_picture(bytes, "fuzz", 3, /*finds_depth=*/true, small);
  } else if (parser == "network") {
    lay_out(Architecture::parse(bytes).layers, kMnistShape, 10);
  } else if (parser == "safetensors") {
    const TensorFile file = TensorFile::parse(bytes, "fuzz");
    expect_kind(file, "policy");
    stored_ndprop_settings(file);
  } else if (parser == "aspif") {
    solve(parse_aspif(decode_text(bytes, "fuzz"), "fuzz"));
  } else if (parser == "problog") {
    std::vector<Source> sources{{"fuzz.pl", decode_text(bytes, "fuzz")}};
    problog::translate(sources, {0}, /*wants_every_atom=*/bytes.size() % 2 == 0, {});
  } else if (parser == "table") {
    const std::string text = decode_text(bytes, "fuzz");
    const Table facts = parse_facts(text, "fuzz");
    show_facts(facts);
    const Program program = parse_aspif(
        "asp 1 0 0\n5 1 2\n5 2 2\n1 0 1 3 0 1 1\n4 4 d(0) 1 1\n4 4 d(1) 1 2\n4 6 s(1,a) 1 3\n0\n", "program");
    if (bytes.starts_with("atom") || bytes.starts_with(',')) {
      read_facts(facts, program, {"d(0)", "d(1)", "s(1,a)"});
    } else {
      const auto [table, names, headings] = read_named_table(
          text, "fuzz", {.fallback = "number:d(_) label:s(_,_)", .trained_headings = {"x", "y"}});
      const Wiring wiring = wire(program, names, table);
      if (wiring.networks[0].features > 0) read_examples(wiring, table, {{}});
    }
  } else {
    const std::vector<Source> sources{{"fuzz", decode_text(bytes, "fuzz")}};
    std::string place;
    if (const auto program = parse_ground_text(sources, {}, place)) solve(*program);
    if (sources[0].text.find("#include") == std::string::npos)
      PreparedSources(sources, {.allow_scripts = true, .show_all = true, .wrap_shows = true}).files.clear();
  }
  return true;
} catch (const Error& error) {
  if (error.kind() != Error::Kind::input && error.kind() != Error::Kind::program) throw;
  return false;
}

}  // namespace ndprop::test
