#pragma once
// Mends a wrong reading. A network may tell the classes apart well and give them the wrong names, and no
// small step leads from there to the right ones. So its readings of some examples are kept, and names are
// swapped or moved along for as long as the likelihood rises.
#include "engine/perception/perceiver.hpp"
#include "engine/stop.hpp"

namespace ndprop {

enum class RenamingSearch {
  near,  // from the names as they are
  wide,  // and from some at random, as far as a budget of work allows
  sure,  // likewise, and by rotations, on the likeliest readings. A network may hedge between two wrong
         // names so well that the right ones would at first be less likely.
};

// One whose gain is beyond chance, if it finds any. Throws Stopped.
std::optional<Renaming> better_renaming(Perceiver& perceiver, const Dataset& data, RenamingSearch search,
                                        const Stop& stop);

// Such as "digit 3 as 4, digit 4 as 3".
std::string renaming_text(const Task& task, const Renaming& renaming);

}  // namespace ndprop
