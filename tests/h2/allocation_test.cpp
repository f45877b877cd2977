// A hit takes nothing from malloc. To see that, this program counts the calls on their way to glibc.
#include "tests/h2/rig.hpp"

#ifdef __has_feature
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define HEADWAY_SANITIZER_HAS_MALLOC
#endif
#endif

#if !defined(HEADWAY_SANITIZER_HAS_MALLOC) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

namespace headway::http::v2 {
namespace {

thread_local std::size_t allocations = 0;

}  // namespace

// NOLINTBEGIN(misc-use-internal-linkage): the linker must see them
void* glibc_malloc(std::size_t size) asm("__libc_malloc");
void* glibc_calloc(std::size_t count, std::size_t size) asm("__libc_calloc");
void* glibc_realloc(void* block, std::size_t size) asm("__libc_realloc");
void* counted_malloc(std::size_t size) asm("malloc");
void* counted_calloc(std::size_t count, std::size_t size) asm("calloc");
void* counted_realloc(void* block, std::size_t size) asm("realloc");
// NOLINTEND(misc-use-internal-linkage)

void* counted_malloc(std::size_t size) {
  ++allocations;
  return glibc_malloc(size);
}
void* counted_calloc(std::size_t count, std::size_t size) {
  ++allocations;
  return glibc_calloc(count, size);
}
void* counted_realloc(void* block, std::size_t size) {
  ++allocations;
  return glibc_realloc(block, size);
}

namespace {

class Http2Allocation : public Http2 {
 protected:
  std::size_t allocations_for(Client& client, const std::string& frames) {
    client.peer.queue = std::deque<Slice>{};  // a new one has room for the answer, so the transport takes nothing
    const std::size_t before = allocations;
    http2().on_input(client.peer.id, as_octets(frames), now());
    const std::size_t made = allocations - before;
    client.peer.read();
    return made;
  }
};

TEST_F(Http2Allocation, TheCountSeesWhatLibrariesTake) {
  const std::size_t before = allocations;
  const std::string text(1000, 'x');
  EXPECT_EQ(allocations - before, 1U) << text;
  nghttp2_option* option = nullptr;
  ASSERT_EQ(nghttp2_option_new(&option), 0);
  nghttp2_option_del(option);
  EXPECT_EQ(allocations - before, 2U);
}

TEST_F(Http2Allocation, AHitCallsNoMalloc) {
  keep({});
  fetch(open(), for_file());  // brings it into the store
  Client& client = open();
  const std::array requests{for_origin(), for_file(), for_origin({{"range", "bytes=0-9"}}),
                            for_origin({{"cookie", std::string(3000, 'x')}, {"cookie", "a=b"}})};
  for (std::uint32_t i = 0; i < 200; ++i) {
    const std::uint32_t stream = (2 * i) + 1;
    ASSERT_EQ(allocations_for(client, headers(stream, requests.at(i % requests.size()))), 0U) << i;
    ASSERT_EQ(client[stream].body, "0123456789") << i;
  }
}

}  // namespace
}  // namespace headway::http::v2

#endif
