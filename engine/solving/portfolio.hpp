#pragma once
// The complete search and a message policy, in turns.
#include "engine/search/search.hpp"
#include "engine/solving/enumeration.hpp"

namespace ndprop {

// As the search's first next(). A model that the policy finds is handed to the search, which then stands at
// it as at one of its own, and can go on to the others.
Found search_with_policy(Search& search, const PolicyUse& policy, const Solving& solving,
                         PolicyCounts& counts);

}  // namespace ndprop
