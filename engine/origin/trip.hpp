// The life of one transfer: its tries at a site's origins, its pauses and its deadlines. One thread owns all trips.
//
// libcurl may not be called from its own callbacks, which is where listeners run. So a trip only takes note of what
// it is told and puts itself on the timetable, and attend() does the rest.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <optional>

#include "engine/origin/curl_call.hpp"
#include "engine/origin/curl_loop.hpp"
#include "engine/origin/origin_list.hpp"
#include "engine/origin/replay.hpp"
#include "engine/origin/response_reader.hpp"
#include "engine/origin/upstream.hpp"

namespace headway::origin {

class Trip;

// What all trips share.
struct Timetable {
  using Alarms = std::multimap<Instant, Trip*>;

  Ledger& ledger;
  CurlLoop loop;
  Alarms alarms;
  std::deque<std::shared_ptr<Trip>> due;
};

class Trip final : public std::enable_shared_from_this<Trip>, private CurlCall::Owner {
 public:
  Trip(Timetable& timetable, std::shared_ptr<OriginList> origins, const OriginRequest& request,
       TransferListener& listener);
  Trip(const Trip&) = delete;
  Trip& operator=(const Trip&) = delete;
  ~Trip();

  // At any time.
  void ask_for_attention();
  void pause() { paused_ = true; }
  void resume();
  void offer_content();
  void abandon();

  // Only from outside libcurl.
  void on_alarm();
  void attend();

 private:
  // What is known of the present try.
  struct Try {
    std::size_t origin = 0;
    bool sent = false;     // some of the request may have reached the origin
    bool reused = false;   // its connection
    bool held = false;     // libcurl has stopped receiving, and holds bytes for us
    bool starved = false;  // libcurl has stopped sending, for want of content
    bool done = false;
    std::optional<Failure> failure;
    Instant progress_at;
    Instant began;
    std::string_view url;  // its origin's; empty before the first try
  };

  bool on_connected(bool reused) override;
  bool on_head_line(std::string_view line) override;
  CurlCall::Taken on_body_bytes(std::string_view bytes) override;
  CurlCall::Supply on_content_wanted(std::span<char> room) override;
  void on_reading_stopped() override;
  void on_done(std::optional<Failure> failure) override;

  void try_at(std::size_t origin, bool new_connection);
  void try_next(Failure otherwise);
  void conclude_try();
  void blame(Failure failure);
  void lift_pauses();
  void mind_deadlines();
  void finish(std::optional<Failure> failure);
  [[nodiscard]] Instant deadline() const;
  void set_alarm(Instant time);
  [[nodiscard]] Instant now() const { return timetable_.loop.now(); }

  Timetable& timetable_;
  std::shared_ptr<OriginList> origins_;
  TransferListener* listener_;  // null once it is to hear no more
  CurlRequest request_;
  Replay content_;
  ResponseReader reader_;
  OriginList::Tried tried_;
  Try try_;
  bool expects_continue_;
  Instant continue_at_ = never;
  bool paused_ = false;
  bool resumed_ = false;
  bool offered_ = false;
  bool due_ = false;
  std::optional<Timetable::Alarms::iterator> alarm_;
  std::optional<CurlCall> call_;
};

}  // namespace headway::origin
