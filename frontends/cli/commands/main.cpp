#include "frontends/cli/commands/commands.hpp"

int main(int argc, char** argv) {
  using namespace ndprop;
  return run_main(
      argc, argv, "Differentiable answer set programming.",
      {{"solve", "Find stable models, as clingo does.", solve_command()},
       {"query", "Give the probability of each shown atom, from uncertain facts.", query_command()},
       {"train", "Train networks through a program, from a table of examples.", train_command()},
       {"infer", "Answer a table of examples with a trained model.", infer_command()},
       {"train-policy", "Learn decisions from a folder of programs.", train_policy_command()},
       {"generate", "Write random programs.", generate_command()},
       {"inspect", "Show a program's size, structure and plan.", inspect_command()},
       {"selfcheck", "Compare every kernel on the GPU with the CPU.", selfcheck_command()}});
}
