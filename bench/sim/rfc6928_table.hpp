// RFC 6928 §5.1's table, as it is printed there: the round trips that a transfer takes from a window of three segments
// and from one of ten, when the receiver acknowledges every second segment.
#pragma once

#include <array>
#include <cstdint>

namespace headway::sim {

struct RoundTripsRow {
  std::uint32_t segments;
  int from_three;
  int from_ten;
};

inline constexpr auto rfc6928_round_trips = std::to_array<RoundTripsRow>({
    {3, 1, 1},
    {6, 2, 1},
    {10, 3, 1},
    {12, 3, 2},
    {21, 4, 2},
    {25, 5, 2},
    {33, 5, 3},
    {46, 6, 3},
    {51, 6, 4},
    {78, 7, 4},
    {79, 8, 4},
    {120, 8, 5},
    {127, 9, 5},
});

}  // namespace headway::sim
