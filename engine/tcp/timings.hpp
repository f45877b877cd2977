// How long responses take, and how far away their clients are. One worker owns it; others are given copies.
#pragma once

#include "engine/base/time_buckets.hpp"

namespace headway::tcp {

// Each has one sample for each response whose last byte was acknowledged.
struct Timings {
  TimeBuckets last_byte;
  TimeBuckets round_trip;  // smoothed, as it then stood

  Timings& operator+=(const Timings& other) {
    last_byte += other.last_byte;
    round_trip += other.round_trip;
    return *this;
  }
};

}  // namespace headway::tcp
