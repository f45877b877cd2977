#include "engine/tcp/scoreboard.hpp"

#include <algorithm>

namespace headway::tcp {
namespace {

// What searches may spend. Each record and each block earns some steps, so no pattern of blocks costs more than a
// constant for each. A true receiver needs far fewer: it has each record passed about once by each finger.
constexpr std::uint32_t steps_for_a_block = 16;
constexpr std::uint32_t steps_for_a_record = 8;

// A search that goes further than this has come to another place.
constexpr std::uint32_t reach = 8;

}  // namespace

// The lowest first, since the receiver can pass on nothing that lies beyond it.
Scoreboard::Record* Scoreboard::lowest_lost() const {
  if (lost_ == Bytes{}) return nullptr;
  if (first().lost) return &all_.front();
  if (lost_again_.empty()) return &lost_once_.front();
  const bool once = !lost_once_.empty() && lost_once_.front().start < lost_again_.front().start;
  return once ? &lost_once_.front() : &lost_again_.front();
}

// RFC 8985 §6.1.
void Scoreboard::on_sent(const Transmission& sent) {
  Record* next = nullptr;
  if (sent.retransmitted && !empty() && sent.start < last().end) {
    Record* at = lowest_lost();
    if (at == nullptr || at->start != sent.start) at = sent.start < first().end ? &all_.front() : &all_.back();
    while (Record* closer = step_towards(sent.start, *at)) at = closer;
    next = cut(at, sent.start, sent.end, [](const Transmission& /*replaced*/) {});
  }
  Record& record = add(sent, next);
  record.order = next_order_;
  next_order_ += Bytes{1};
  flying_.push_back(record);
  count(sent);
  earn(steps_for_a_record);
}

// No more is saved than would cross the window a few times.
void Scoreboard::earn(std::uint32_t steps) {
  steps_left_ = std::min(steps_left_ + steps, steps_for_a_block + steps_for_a_record * size_);
}

// The first record that ends after `seq`, of which there must be one. Null if the steps run out; the search then goes
// on from there when the receiver repeats the block.
[[gnu::noinline]] Scoreboard::Record* Scoreboard::seek(wire::Seq seq) {
  earn(steps_for_a_block);
  Finger* finger = std::ranges::min_element(
      fingers_, {}, [&](const Finger& each) { return std::min(each.sought - seq, seq - each.sought); });
  Record* at = finger->at == nullptr || seq < first().end ? &all_.front() : finger->at;

  std::uint32_t steps = 0;
  Record* closer = step_towards(seq, *at);
  for (; closer != nullptr && steps < steps_left_; ++steps) {
    at = closer;
    closer = step_towards(seq, *at);
  }
  steps_left_ -= steps;

  if (steps > reach && finger->sought != seq) finger = &fingers_.back();
  std::move_backward(fingers_.begin(), finger, finger + 1);
  fingers_.front() = {.at = at, .sought = seq};
  return closer == nullptr ? at : nullptr;
}

// Null if `from` is the first record that ends after `seq`.
Scoreboard::Record* Scoreboard::step_towards(wire::Seq seq, const Record& from) const {
  if (from.end <= seq) return all_.after(from);
  Record* previous = all_.before(from);
  return previous != nullptr && previous->end > seq ? previous : nullptr;
}

void Scoreboard::mark_first_lost() {
  if (!first().lost) mark_lost(all_.front());
}

[[gnu::noinline]] void Scoreboard::mark_lost(Record& record) {
  discount(record);
  record.lost = true;
  count(record);
  record.ListHook<AsSent>::unlink();
  (record.retransmitted ? lost_again_ : lost_once_).push_back(record);
}

// Records are marked oldest first, so these left before any that is still in flight.
void Scoreboard::unmark_lost() {
  while (lost_ != Bytes{}) {
    const bool once =
        lost_again_.empty() || (!lost_once_.empty() && lost_once_.back().order > lost_again_.back().order);
    Record& record = once ? lost_once_.back() : lost_again_.back();
    discount(record);
    record.lost = false;
    count(record);
    record.ListHook<AsSent>::unlink();
    flying_.push_front(record);
  }
}

void Scoreboard::clear() {
  while (!empty()) remove(all_.front(), Transmission{first()});
}

// Ahead of `next`, or else last. The caller puts it in the order sent.
Scoreboard::Record& Scoreboard::add(const Transmission& part, Record* next) {
  Record& record = *records_->pool_.create(part);
  if (next != nullptr) {
    List<Record, ByNumber>::insert_before(*next, record);
  } else {
    all_.push_back(record);
  }
  ++size_;
  return record;
}

// `part` is the whole of the record, its front or its back. Returns the record that follows the part, or null.
Scoreboard::Record* Scoreboard::remove(Record& record, const Transmission& part) {
  discount(part);
  if (part.end != record.end) {
    record.start = part.end;
    return &record;
  }
  Record* next = all_.after(record);
  if (part.start != record.start) {
    record.end = part.start;
    return next;
  }
  for (Finger& finger : fingers_) {
    if (finger.at == &record) finger.at = next != nullptr ? next : all_.before(record);
  }
  record.ListHook<ByNumber>::unlink();
  record.ListHook<AsSent>::unlink();
  records_->pool_.destroy(&record);
  --size_;
  return next;
}

// What lies below `seq` becomes a record of its own.
[[gnu::noinline]] void Scoreboard::split(Record& record, wire::Seq seq) {
  Transmission lower = record;
  lower.end = record.start = seq;
  Sequence::insert_before(record, add(lower, &record));
}

void Scoreboard::count(const Transmission& part) {
  (part.lost ? lost_ : in_flight_) += part.size();
  if (part.retransmitted && !part.lost) resent_ += part.size();
}

void Scoreboard::discount(const Transmission& part) {
  (part.lost ? lost_ : in_flight_) -= part.size();
  if (part.retransmitted && !part.lost) resent_ -= part.size();
}

}  // namespace headway::tcp
