#include "engine/http/v2/session.hpp"

#include <array>
#include <cstring>
#include <limits>
#include <new>
#include <utility>

namespace headway::http::v2 {
namespace {

// Half of the usual. It holds what responses repeat, and each of its bytes costs about three to keep.
constexpr std::size_t encoder_table_size = 2048;
constexpr std::size_t max_encoded_head = std::size_t{128} * 1024;

template <typename T>
T* made_by(int (*make)(T**)) {
  T* made = nullptr;
  if (make(&made) != 0) throw std::bad_alloc{};
  return made;
}

}  // namespace

Blueprint::Blueprint(SetCallbacks set_callbacks)
    : callbacks_(made_by(nghttp2_session_callbacks_new), nghttp2_session_callbacks_del),
      options_(made_by(nghttp2_option_new), nghttp2_option_del) {
  set_callbacks(callbacks_.get());
  nghttp2_option* options = options_.get();
  nghttp2_option_set_no_auto_window_update(options, 1);
  nghttp2_option_set_max_deflate_dynamic_table_size(options, encoder_table_size);
  nghttp2_option_set_max_send_header_block_length(options, max_encoded_head);
  // nghttp2 1.52 can read these itself, but a stream that one names ahead then stays on its list of idle streams, even
  // once it is freed.
  nghttp2_option_set_user_recv_extension_type(options, NGHTTP2_PRIORITY_UPDATE);
  // Guard keeps these bounds, in the worker's own time.
  constexpr std::size_t unbounded = std::numeric_limits<std::size_t>::max();
  nghttp2_option_set_stream_reset_rate_limit(options, unbounded, 1);
  nghttp2_option_set_max_continuations(options, unbounded);
  nghttp2_option_set_max_outbound_ack(options, unbounded);
}

Session::Session(Context& shared, tcp::StreamId its_id)
    : context(shared), id(its_id), budget(shared.heap, shared.limits.connection_memory, shared.counters) {}

void Session::open(const Blueprint& blueprint, void* user) {
  nghttp2_mem memory{
      .mem_user_data = this,
      .malloc = [](std::size_t size, void* self) { return static_cast<Session*>(self)->budget.allocate(size); },
      .free = [](void* block, void* self) { static_cast<Session*>(self)->free(block); },
      .calloc =
          [](std::size_t count, std::size_t size, void* self) {
            void* block = static_cast<Session*>(self)->budget.allocate(count * size);
            return block != nullptr ? std::memset(block, 0, count * size) : nullptr;
          },
      .realloc = [](void* block, std::size_t size,
                    void* self) { return static_cast<Session*>(self)->reallocate(block, size); },
  };
  nghttp2_session* made = nullptr;
  wants_workbench_ = true;
  check(nghttp2_session_server_new3(&made, blueprint.callbacks_.get(), user, blueprint.options_.get(), &memory));
  wants_workbench_ = false;
  if (broken_) return;
  session_ = made;

  const Limits& limits = context.limits;
  const auto settings = std::to_array<nghttp2_settings_entry>({
      {NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, limits.streams},
      {NGHTTP2_SETTINGS_MAX_HEADER_LIST_SIZE, limits.header_list_size},
      {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1},
  });
  check(nghttp2_submit_settings(session_, NGHTTP2_FLAG_NONE, settings.data(), settings.size()));
  if (!broken_) check(nghttp2_session_set_local_window_size(session_, NGHTTP2_FLAG_NONE, 0, limits.connection_window));
}

void Session::close() {
  nghttp2_session_del(std::exchange(session_, nullptr));
}

void Session::check(ssize_t result) {
  if (result >= 0 || nghttp2_is_fatal(static_cast<int>(result)) == 0) return;
  broken_ = true;
  fail({.code = result == NGHTTP2_ERR_BAD_CLIENT_MAGIC ? NGHTTP2_PROTOCOL_ERROR : NGHTTP2_ENHANCE_YOUR_CALM});
}

// A new session asks for a buffer to build frames in, which would be most of its size. Each frame is copied out as soon
// as it is built, so all sessions can be given the same one.
void* Session::reallocate(void* block, std::size_t size) {
  std::vector<std::uint8_t>& workbench = context.workbench;
  if (block == workbench.data()) return nullptr;  // it grows only for larger frames than we send
  if (!wants_workbench_ || size < max_frame_size || size > workbench.size()) return budget.reallocate(block, size);
  wants_workbench_ = false;
  return workbench.data();
}

void Session::free(void* block) {
  if (block != context.workbench.data()) budget.free(block);
}

}  // namespace headway::http::v2
