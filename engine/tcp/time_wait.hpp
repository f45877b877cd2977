// Connections in TIME-WAIT, cut down to what that state needs. They count toward no other limit. One worker owns it.
#pragma once

#include <chrono>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/tcp/connection.hpp"
#include "engine/tcp/flow_table.hpp"

namespace headway::tcp {

// Tags the queue of entries in order of expiry.
struct ByAge {};

struct TimeWait : ListHook<ByAge> {
  TimeWait(const net::Flow& its_flow, FlowHash its_hash, const Connection& connection)
      : flow(its_flow),
        hash(its_hash),
        snd_nxt(connection.sender.una()),
        rcv_nxt(connection.receiver.nxt()),
        rcv_wnd(connection.receiver.window()),
        timestamps(connection.timestamps),
        window_field(connection.receiver.window_field()) {}

  // Whether a SYN is so clearly later than the old connection that it may open a new one: by its sequence number
  // (RFC 9293 §3.6.1) or by its timestamp, which PAWS will then hold old segments against.
  [[nodiscard]] bool yields_to(const wire::TcpHeader& syn) const {
    return syn.seq >= rcv_nxt ||
           (syn.timestamps && (!timestamps.enabled() || timestamps.is_newer(syn.timestamps->value)));
  }

  net::Flow flow;
  FlowHash hash;
  wire::Seq snd_nxt;
  wire::Seq rcv_nxt;
  Bytes rcv_wnd;
  TimestampState timestamps;
  ReplyLimit reply_limit;
  Instant expiry;
  std::uint16_t window_field;
};

// Every entry waits equally long, so a queue in order of arrival is their only timer.
class TimeWaitTable {
 public:
  // Twice a maximum segment lifetime of 30 seconds, as in Linux.
  static constexpr Duration lifetime = std::chrono::seconds{60};

  explicit TimeWaitTable(std::uint32_t capacity) : table_(capacity) {}

  // When the table is full the oldest entry makes room, and the result is true.
  bool add(const Connection& connection, Instant now) {
    const bool recycled = table_.full();
    if (recycled) erase(by_age_.front());
    restart(*table_.insert(connection.flow, connection.hash, connection), now);
    if (recycled) table_.prefetch_slot(by_age_.front().hash);  // which goes next
    return recycled;
  }

  void restart(TimeWait& entry, Instant now) {
    entry.unlink();
    entry.expiry = now + lifetime;
    by_age_.push_back(entry);
  }

  void erase(TimeWait& entry) {
    entry.unlink();
    table_.erase(entry);
  }

  void expire(Instant now, std::size_t budget) {
    for (; budget > 0 && next_expiry() <= now; --budget) erase(by_age_.front());
  }

  [[nodiscard]] Instant next_expiry() const { return by_age_.empty() ? never : by_age_.front().expiry; }
  [[nodiscard]] const FlowTable<TimeWait>& entries() const { return table_; }

 private:
  FlowTable<TimeWait> table_;
  List<TimeWait, ByAge> by_age_;
};

}  // namespace headway::tcp
