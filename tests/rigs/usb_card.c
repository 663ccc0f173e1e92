/* An ALSA device like a USB interface: one format, channel count and rate, a clock, and a mixer.
 *
 * Each run of playback goes to FOLDER/run-<nanoseconds>.raw, named by the monotonic time of its
 * first frame. Capture reads FOLDER/input.raw. FOLDER/mixer holds each control as one byte. */
#define _GNU_SOURCE
#include <alsa/asoundlib.h>
#include <alsa/control_external.h>
#include <alsa/pcm_external.h>
#include <alsa/sound/tlv.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

static const char *text(snd_config_t *conf, const char *key) {
    snd_config_t *node;
    char *value = NULL;
    if (!snd_config_search(conf, key, &node)) snd_config_get_ascii(node, &value);
    return value;
}

static char *in_folder(const char *folder, const char *name) {
    static __thread char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static long long now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

struct card {
    snd_pcm_ioplug_t io;
    const char *folder;
    int file;
    long long start_ns, moved;
};
#define PLAYS(io) ((io)->stream == SND_PCM_STREAM_PLAYBACK)

static int prepare(snd_pcm_ioplug_t *io) {
    struct card *card = io->private_data;
    if (card->file >= 0) close(card->file);
    card->file = PLAYS(io) ? creat(in_folder(card->folder, "next"), 0600)
                           : open(in_folder(card->folder, "input.raw"), O_RDONLY);
    card->start_ns = card->moved = 0;
    struct timespec period = {0, 1e9 * io->period_size / io->rate};
    return timerfd_settime(io->poll_fd, 0, &(struct itimerspec){period, period}, NULL);
}

static int start(snd_pcm_ioplug_t *io) {
    struct card *card = io->private_data;
    char run[4096];
    card->start_ns = now_ns();
    snprintf(run, sizeof run, "%s/run-%lld.raw", card->folder, card->start_ns);
    return PLAYS(io) ? rename(in_folder(card->folder, "next"), run) : 0;
}

static int stop(snd_pcm_ioplug_t *io) { return 0; }

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    struct card *card = io->private_data;
    if (!card->start_ns) return 0;
    long long frames = (now_ns() - card->start_ns) / 1000000 * io->rate / 1000; /* USB's steps */
    if (frames > card->moved + (PLAYS(io) ? 0 : io->buffer_size)) return -EPIPE;
    return frames;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
    struct card *card = io->private_data;
    size_t size = areas->step / 8;
    char *data = (char *)areas->addr + offset * size;
    if (!PLAYS(io)) memset(data, 0, frames * size);
    if ((PLAYS(io) ? write(card->file, data, frames * size) : read(card->file, data, frames * size)) < 0)
        return -EIO;
    card->moved += frames;
    return frames;
}

static int revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count, unsigned short *events) {
    long long ticks;
    *events = read(io->poll_fd, &ticks, sizeof ticks) < 0 ? 0 : PLAYS(io) ? POLLOUT : POLLIN;
    return 0;
}

static int release(snd_pcm_ioplug_t *io) {
    close(((struct card *)io->private_data)->file);
    return close(io->poll_fd);
}

static const snd_pcm_ioplug_callback_t stream_calls = {
    .prepare = prepare, .start = start, .stop = stop, .pointer = pointer,
    .transfer = transfer, .poll_revents = revents, .close = release};

SND_PCM_PLUGIN_DEFINE_FUNC(usb_card) {
    unsigned access = SND_PCM_ACCESS_RW_INTERLEAVED, format = snd_pcm_format_value(text(conf, "format"));
    unsigned channels = atoi(text(conf, "channels")), rate = atoi(text(conf, "rate"));
    struct card *card = malloc(sizeof *card);
    *card = (struct card){
        .io = {.version = SND_PCM_IOPLUG_VERSION, .name = "usb_card", .callback = &stream_calls,
               .flags = SND_PCM_IOPLUG_FLAG_MONOTONIC | SND_PCM_IOPLUG_FLAG_BOUNDARY_WA,
               .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK), .poll_events = POLLIN,
               .private_data = card},
        .folder = text(conf, "folder"), .file = -1};
    snd_pcm_ioplug_t *io = &card->io;
    int error = snd_pcm_ioplug_create(io, name, stream, mode);
    if (error < 0) return error;
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 1, &access);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_CHANNELS, 1, &channels);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_RATE, 1, &rate);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 64, 1 << 20);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, 128);
    *pcmp = io->pcm;
    return 0;
}
SND_PCM_PLUGIN_SYMBOL(usb_card);

/* A volume has steps 0 to 66, from -60 to +6 dB. */
static const char *controls[] = {"Speaker Playback Switch", "Speaker Playback Volume", "Mic Playback Volume"};
static const unsigned decibels[] = {SNDRV_CTL_TLVD_DB_SCALE_ITEM(-6000, 100, 0)};
enum { CONTROLS = 3 };

struct mixer {
    snd_ctl_ext_t ext;
    char *values, told[CONTROLS];
};

static int count(snd_ctl_ext_t *ext) { return CONTROLS; }

static int list(snd_ctl_ext_t *ext, unsigned key, snd_ctl_elem_id_t *id) {
    snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_MIXER);
    snd_ctl_elem_id_set_name(id, controls[key]);
    return 0;
}

static snd_ctl_ext_key_t find(snd_ctl_ext_t *ext, const snd_ctl_elem_id_t *id) {
    for (int key = 0; key < CONTROLS; key++)
        if (!strcmp(controls[key], snd_ctl_elem_id_get_name(id))) return key;
    return SND_CTL_EXT_KEY_NOT_FOUND;
}

static int describe(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, int *type, unsigned *access, unsigned *count) {
    *type = key ? SND_CTL_ELEM_TYPE_INTEGER : SND_CTL_ELEM_TYPE_BOOLEAN;
    *access = SND_CTL_EXT_ACCESS_READWRITE | (key ? SND_CTL_EXT_ACCESS_TLV_READ : 0);
    *count = 1;
    return 0;
}

static int range(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *low, long *high, long *step) {
    *low = 0, *high = 66, *step = 1;
    return 0;
}

static int get(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *value) {
    *value = ((struct mixer *)ext)->values[key];
    return 0;
}

static int set(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *value) {
    ((struct mixer *)ext)->values[key] = ((struct mixer *)ext)->told[key] = *value;
    return 1;
}

static int next_change(snd_ctl_ext_t *ext, snd_ctl_elem_id_t *id, unsigned *mask) {
    struct mixer *mixer = (struct mixer *)ext;
    for (int key = 0; key < CONTROLS; key++)
        if (mixer->told[key] != mixer->values[key]) {
            mixer->told[key] = mixer->values[key];
            *mask = SND_CTL_EVENT_MASK_VALUE;
            return !list(ext, key, id);
        }
    return -EAGAIN;
}

static const snd_ctl_ext_callback_t mixer_calls = {
    .elem_count = count, .elem_list = list, .find_elem = find, .get_attribute = describe,
    .get_integer_info = range, .read_integer = get, .write_integer = set, .read_event = next_change};

SND_CTL_PLUGIN_DEFINE_FUNC(usb_mixer) {
    int file = open(in_folder(text(conf, "folder"), "mixer"), O_RDWR);
    if (file < 0) return -errno;
    struct mixer *mixer = malloc(sizeof *mixer);
    *mixer = (struct mixer){
        .ext = {.version = SND_CTL_EXT_VERSION, .callback = &mixer_calls, .poll_fd = -1, .tlv.p = decibels},
        .values = mmap(NULL, CONTROLS, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)};
    close(file);
    int error = snd_ctl_ext_create(&mixer->ext, name, mode);
    *handlep = mixer->ext.handle;
    return error;
}
SND_CTL_PLUGIN_SYMBOL(usb_mixer);
