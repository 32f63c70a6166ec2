module.exports = { ...__gguiModule("react-dom/client") };
